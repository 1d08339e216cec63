// The ways into the sink, and the small services beside it. All listen on loopback.
const { execFileSync } = require("node:child_process");
const { once } = require("node:events");
const { readFileSync } = require("node:fs");
const http = require("node:http");
const http2 = require("node:http2");
const net = require("node:net");
const { join } = require("node:path");
const { promisify } = require("node:util");
const { ServerCredentials } = require("@grpc/grpc-js");

const ROUND_TRIP_MS = 150;
const WINDOW_BYTES = 1024 * 1024;

async function portOf(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

/** Leaves the certificate in `folder`, for the contenders to trust. */
function tlsCredentials(folder) {
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(folder, name));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=localhost";
  const names = ["-addext", "subjectAltName=DNS:localhost", "-keyout", key, "-out", cert];
  execFileSync("openssl", [...request.split(" "), ...names], { stdio: "ignore" });
  return ServerCredentials.createSsl(null, [{ private_key: readFileSync(key), cert_chain: readFileSync(cert) }]);
}

/** Delays every byte, and so HTTP/2's flow control too. */
function distantWayTo(port) {
  const later = (step) => setTimeout(step, ROUND_TRIP_MS / 2);
  const relay = (from, to) => {
    from.on("data", (bytes) => later(() => to.write(bytes)));
    from.on("error", () => {}).on("close", () => later(() => to.destroy()));
  };
  return net.createServer({ noDelay: true }, (near) => {
    const far = net.connect({ port, host: "127.0.0.1", noDelay: true });
    relay(near, far);
    relay(far, near);
  });
}

/** The metadata server, and the one REST call of an upsert. */
function smallServices(afterLatency) {
  return http.createServer(({ url }, response) => {
    if (url.startsWith("/bigquery/"))
      return afterLatency(() =>
        response.end(JSON.stringify({ tableConstraints: { primaryKey: { columns: ["id"] } } })),
      );
    const token = { access_token: "bench-access", expires_in: 3600, token_type: "Bearer" };
    const text = url.includes("/token") ? JSON.stringify(token) : url.includes("universe") ? "googleapis.com" : "local";
    response.setHeader("Metadata-Flavor", "Google").end(text);
  });
}

/** grpc-js would leave a connection's window at 64 KiB. */
function widenWindows() {
  const { createServer } = http2;
  http2.createServer = (options) =>
    createServer({ ...options, settings: { ...options.settings, initialWindowSize: WINDOW_BYTES } }).on(
      "session",
      (session) => session.setLocalWindowSize(WINDOW_BYTES),
    );
}

async function listenAround(server, folder, afterLatency) {
  widenWindows();
  const bind = (credentials) => promisify(server.bindAsync).call(server, "127.0.0.1:0", credentials);
  const port = await bind(ServerCredentials.createInsecure());
  return {
    port,
    tlsPort: await bind(tlsCredentials(folder)),
    distantPort: await portOf(distantWayTo(port)),
    httpPort: await portOf(smallServices(afterLatency)),
  };
}

module.exports = { listenAround };
