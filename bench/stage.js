// Starts the processes of a benchmark, and calls them as Looker would.
const { fork } = require("node:child_process");
const { once } = require("node:events");
const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require("node:fs");
const { Agent, createServer, request } = require("node:http");
const { tmpdir } = require("node:os");
const { dirname, join } = require("node:path");
const { pipeline } = require("node:stream");
const { text } = require("node:stream/consumers");
const { NODE_OPTIONS } = require("../dist/deploy/service");

const FRAMEWORK = join(dirname(require.resolve("@google-cloud/functions-framework")), "main.js");
const BLOCK_ROWS = 1000;
const FORM = JSON.stringify({
  type: "query",
  scheduled_plan: { scheduled_plan_id: 71, title: "Stock", url: "https://looker.example.com/looks/4" },
  attachment: { mimetype: "application/json", extension: "json", data: '[{"items.sku":"A1"},{"items.sku":"B2"}]' },
  data: { email: "ana@example.com" },
  form_params: { choice: "Yes", note: "Counted by hand on the shop floor." },
});

function orderRow(index) {
  const day = new Date(Date.UTC(2031, 0, 1) + index * 28_931_000).toISOString();
  const values = {
    id: 4_000_000 + index * 7,
    sku: `SKU-${(index * 7919) % 100_000}`,
    buyer: `buyer${index}@example.com`,
    total: ((index * 104_729) % 1_000_000) / 100,
    weight: index / 7,
    shipped: index % 3 ? "Yes" : "No",
    ordered_on: day.slice(0, 10),
    updated_at: day.slice(0, 19).replace("T", " "),
  };
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [`orders.${name}`, { value }]));
}

const BLOCK = Buffer.from(`,${Array.from({ length: BLOCK_ROWS }, (_, index) => JSON.stringify(orderRow(index)))}`);

function* download(rows) {
  const dimensions = Object.keys(orderRow(0)).map((name) => ({ name }));
  yield `{"fields":${JSON.stringify({ dimensions })},"timezone":"Europe/Oslo","data":[`;
  for (let sent = 0; sent < rows; sent += BLOCK_ROWS) yield sent === 0 ? BLOCK.subarray(1) : BLOCK;
  yield "]}";
}

/** Rows of an id and a note of `width` characters. One is outside Latin-1, so that V8 takes two bytes for each. */
function* notes(rows, width) {
  const note = "€".padEnd(width, "x");
  let text = '{"fields":{"dimensions":[{"name":"notes.id"},{"name":"notes.note"}]},"timezone":"UTC","data":[';
  for (let id = 0; id < rows; id++) {
    text += `${id ? "," : ""}{"notes.id":{"value":${id}},"notes.note":{"value":"${note}"}}`;
    if (text.length < 65_536) continue;
    yield text;
    text = "";
  }
  yield `${text}]}`;
}

function pushedNotes(rows, width) {
  const attachment = { extension: "json", data: [...notes(rows, width)].join("") };
  return Buffer.from(JSON.stringify({ type: "query", attachment }));
}

async function started(child) {
  const died = once(child, "exit").then(([code]) => ({ code }));
  const { port, code } = await Promise.race([once(child, "message").then(([message]) => message), died]);
  if (!port) throw new Error(`A process ended with code ${code} before it listened.`);
  const ask = async (message = {}) => child.send(message) && (await once(child, "message"))[0];
  return { port, ask, stop: () => child.kill() && died };
}

class Stage {
  static async open() {
    const stage = new Stage();
    stage.sink = await started(fork(join(__dirname, "sink.js")));
    stage.looker = createServer((request, response) => {
      const [rows, width] = request.url.slice(1).split("/").map(Number);
      pipeline(width ? notes(rows, width) : download(rows), response, () => {});
    });
    await once(stage.looker.listen(0, "127.0.0.1"), "listening");
    stage.lookerUrl = `http://127.0.0.1:${stage.looker.address().port}`;
    stage.folder = mkdtempSync(join(tmpdir(), "bench-"));
    writeFileSync(
      join(stage.folder, "hub.yaml"),
      readFileSync(join(__dirname, "hub.yaml"), "utf8").replace(": LOOKER", `: ${stage.lookerUrl}`),
    );
    return stage;
  }

  /** Runs the hub or a peer under functions-framework. Its log goes nowhere. */
  async start(name, { env, nodeFlags = [] } = {}) {
    const sink = `127.0.0.1:${this.sink.port}`;
    const source = name === "hub" ? join(__dirname, "..") : join(__dirname, "peers", `${name}.js`);
    const child = fork(FRAMEWORK, ["--target=httpHandler", `--source=${source}`], {
      execArgv: ["--require", join(__dirname, "probe.js"), ...nodeFlags],
      stdio: ["ignore", "ignore", "inherit", "ipc"],
      env: {
        NODE_ENV: "production",
        NODE_OPTIONS,
        METADATA_SERVER_DETECTION: "none",
        HUB_CONFIG: join(this.folder, "hub.yaml"),
        BIGQUERY_STORAGE_EMULATOR_HOST: sink,
        SECRET_MANAGER_EMULATOR_HOST: sink,
        ...env,
      },
    });
    const { port, ask, stop } = await started(child);
    const agent = new Agent({ keepAlive: true });
    let deliveries = 0;
    const post = async (path, body) => {
      const headers = {
        "content-type": "application/json",
        authorization: 'Token token="bench-token"',
        "x-looker-webhook-id": `d${deliveries++}`,
      };
      const [reply] = await once(
        request({ host: "127.0.0.1", port, path, method: "POST", agent, headers })
          .on("error", () => {})
          .end(body),
        "response",
      );
      const answer = await text(reply);
      if (!answer.includes('"success":true')) throw new Error(`${name} failed: ${answer}`);
    };
    return {
      port,
      usage: ask,
      stop: () => {
        agent.destroy();
        return stop();
      },
      writeForm: (path = "/action-0") => post(`${path}/execute`, FORM),
      sendRows: (rows, action = "orders", width = "") =>
        post(
          `/actions/${action}/execute`,
          JSON.stringify({ type: "query", scheduled_plan: { download_url: `${this.lookerUrl}/${rows}/${width}` } }),
        ),
      pushRows: (body, action) => post(`/actions/${action}/execute`, body),
    };
  }

  /** Times `work` in milliseconds, and insists that the sink got exactly `rows` meanwhile. */
  async timed(rows, work) {
    const before = (await this.sink.ask()).rows;
    const start = performance.now();
    await work();
    const ms = performance.now() - start;
    const counted = (await this.sink.ask()).rows - before;
    if (counted !== rows) throw new Error(`The sink counted ${counted} rows, not ${rows}.`);
    return ms;
  }

  async close() {
    this.looker.close().closeAllConnections();
    rmSync(this.folder, { recursive: true });
    await this.sink.stop();
  }
}

/** Runs `task` `count` times, `callers` at a time. */
function inParallel(callers, count, task) {
  let next = 0;
  const caller = async () => {
    while (next < count) await task(next++);
  };
  return Promise.all(Array.from({ length: callers }, caller));
}

/** Measures each contender in turn, `rounds` times over, so that drift hits all alike. Gives each figure's median. */
async function medians(rounds, contenders, measure) {
  const results = Object.fromEntries(contenders.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) for (const name of contenders) results[name].push(await measure(name));
  const median = (runs, key) => runs.map((run) => run[key]).sort((a, b) => a - b)[runs.length >> 1];
  const summary = (runs) => Object.fromEntries(Object.keys(runs[0]).map((key) => [key, median(runs, key)]));
  return Object.fromEntries(contenders.map((name) => [name, summary(results[name])]));
}

module.exports = { Stage, inParallel, medians, started, pushedNotes };
