import { DevServer } from "../local/dev-server";
import { type Run, UsageError } from "./command";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"];
const CLOSING_MS = 3000;

function stopSelf(): void {
  process.kill(process.pid, "SIGTERM");
}

/** Resolves at the first signal. The next one ends the process at once. */
function askedToStop(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of SIGNALS) process.off(signal, stop);
      resolve();
    };
    for (const signal of SIGNALS) process.on(signal, stop);
  });
}

export const run: Run = async ({ text, settings, env, say }) => {
  const port = text("port") ?? settings.port ?? "8080";
  if (!/^\d+$/.test(port) || Number(port) > 65535)
    throw new UsageError(`${port} is not a port. Use a number up to 65535.`);
  // npm passes a signal only to the shell between us, which then leaves this process behind.
  const parent = process.ppid;
  const stopIfOrphaned = (): void => {
    if (process.ppid !== parent) stopSelf();
  };
  const orphanTimer = settings.runByNpm ? setInterval(stopIfOrphaned, 500).unref() : undefined;
  const server = await DevServer.start({ port: Number(port), dataFolder: text("data") ?? ".local", env, say });
  try {
    const welcome = await server.welcome();
    // Until now a signal has ended the process by itself, however busy it was.
    const stopped = askedToStop();
    say(welcome);
    await stopped;
  } finally {
    clearInterval(orphanTimer);
    setTimeout(stopSelf, CLOSING_MS).unref();
    await server.close();
  }
  // A send that is under way must not hold the terminal.
  process.exit(0);
};
