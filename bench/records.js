// Saves, pastes and forms of `write: edit`, against a BigQuery that answers after fixed delays.
const { fork } = require("node:child_process");
const { writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { APPEND_MS, COLUMNS, CONFIG, QUERY_MS, RECORD, ROWS, pasted } = require("./records-data");
const { medians, started } = require("./stage");

const USER = { email: "ana.lindqvist@finance.example.com", cost_centers: "CC1%" };
/** A save appends its claim, reads, appends its edits, and appends its release. */
const ONE_ROUND_MS = QUERY_MS + 3 * APPEND_MS;
const ROUNDS = 3;
const OWN_EDITS = 100;
const STORED_AT_ONCE = 200;

class RecordsStage {
  static async open(stage) {
    const bigquery = await started(fork(join(__dirname, "records-bigquery.js")));
    const config = join(stage.folder, "records.yaml");
    writeFileSync(config, JSON.stringify(CONFIG));
    return Object.assign(new RecordsStage(), { stage, bigquery, config, env: (await bigquery.ask()).env });
  }

  /** Runs `work` with a new hub, whose BigQuery is `storing` or `delayed`. */
  async withHub(kind, work) {
    const env = { ...this.env[kind], HUB_CONFIG: this.config, LOOKER_SECRET: "bench-token" };
    const running = await this.stage.start("hub", { env: { ...env, GOOGLE_CLOUD_PROJECT: "local" } });
    const call = async (path, values) => {
      const reply = await fetch(`http://127.0.0.1:${running.port}/actions/${path}`, {
        method: "POST",
        headers: { "content-type": "application/json", authorization: 'Token token="bench-token"' },
        body: JSON.stringify({ type: "query", data: USER, form_params: values }),
      });
      const answer = await reply.json();
      if (!Array.isArray(answer) && !answer.looker?.success) throw new Error(JSON.stringify(answer).slice(0, 500));
      return answer;
    };
    try {
      return await work(call, running);
    } finally {
      await running.stop();
    }
  }

  async store(work) {
    await this.withHub("storing", work);
    await this.bigquery.ask({ forget: true });
  }

  /** Measures one request to a new hub that has served `warmUp`. It must append `rows`, in one request. */
  async measure(request) {
    const { warmUp, path, values, rows } = request;
    const run = await this.withHub("delayed", async (call, { usage }) => {
      await call(...warmUp);
      const [before] = [await usage(), await this.bigquery.ask()];
      const start = performance.now();
      await call(path, values);
      const ms = performance.now() - start;
      const [{ cpuMs, peakMb }, { counts }] = [await usage(), await this.bigquery.ask()];
      return { ms, cpuMs: cpuMs - before.cpuMs, peakMb, ...counts };
    });
    if (run.rows !== rows || run.appends !== Math.min(rows, 1))
      throw new Error(`${path} appended ${run.rows} rows in ${run.appends} requests, not ${rows} in one.`);
    if (run.claims !== 2 * run.appends) throw new Error(`${path} made ${run.claims} appends to the claims.`);
    if (run.unrehearsed > 0) return this.measure(request);
    const { ms, cpuMs, peakMb, queries, replyBytes, appendBytes } = run;
    return { ms, cpuMs, peakMb, queries, replyKb: replyBytes / 1000, appendMib: appendBytes / 2 ** 20 };
  }

  compare(rounds, requests) {
    return medians(rounds, Object.keys(requests), (name) => this.measure(requests[name]));
  }
}

function paste(action, shape) {
  const path = `${action}-paste/execute`;
  const warmUp = [path, { rows: pasted(action, { rows: 1, version: 9 }) }];
  const rows = (shape.rows ?? ROWS) * (action === "wide" ? 1 : COLUMNS);
  return { warmUp, path, values: { rows: pasted(action, shape) }, rows };
}

/** In parts, since the local BigQuery stores rows far more slowly than the real one. */
async function storeAll(call, action, version) {
  for (let first = 0; first < ROWS; first += STORED_AT_ONCE)
    await call(`${action}-paste/execute`, { rows: pasted(action, { first, rows: STORED_AT_ONCE, version }) });
}

async function pastes(stage, { show, against }) {
  await stage.store(async (call) => {
    for (const action of ["budget", "wide"]) await storeAll(call, action, 0);
  });
  const [fresh, again] = [{ first: ROWS }, { version: 1 }];
  const result = await stage.compare(ROUNDS, {
    "25 columns, new": paste("wide", fresh),
    "25 columns, stored": paste("wide", again),
    "25 months, new": paste("budget", fresh),
    "25 months, stored": paste("budget", again),
    "25 months, stored, for approval": paste("reviewed", again),
    "a quarter of the rows": paste("budget", { ...again, rows: ROWS / 4 }),
  });
  show(`A paste of ${ROWS} rows`, result);
  const most = (key) => Math.max(...Object.values(result).map((run) => run[key]));
  against("Seconds more than a query and three appends", (most("ms") - ONE_ROUND_MS) / 1000, "<=", 2);
  against("Seconds of CPU", most("cpuMs") / 1000, "<=", 2);
  against("Peak MB", most("peakMb"), "<=", 300);
  against("MiB in one append", most("appendMib"), "<=", 9);
  const growth = result["25 months, stored"].cpuMs / result["a quarter of the rows"].cpuMs;
  against("CPU for four times the rows", growth, "<=", 4.4);
}

async function records(outer, report) {
  const stage = await RecordsStage.open(outer);
  const saveOf = (amount) => ["budget/execute", { ...RECORD, amount: String(amount) }];
  const form = { warmUp: ["budget/form", RECORD], path: "budget/form", values: RECORD, rows: 0 };
  const [path, values] = saveOf(3);
  const single = { save: { warmUp: saveOf(2), path, values, rows: 1 }, form };

  await stage.store((call) => call(...saveOf(1)));
  const short = await stage.compare(ROUNDS, single);
  await pastes(stage, report);
  await stage.store(async (call) => {
    await storeAll(call, "budget", 2);
    for (let edit = 0; edit < OWN_EDITS; edit++) await call(...saveOf(10 + edit));
  });
  const long = await stage.compare(ROUNDS, single);
  await stage.bigquery.stop();

  report.show("One record", { ...short, "save, long history": long.save, "form, long history": long.form });
  report.against("A save / a query and three appends", short.save.ms / ONE_ROUND_MS, "<=", 1.2);
  report.against("A form, long history / short", long.form.ms / short.form.ms, "<=", 1.1);
}

module.exports = { records };
