import { stripVTControlCharacters } from "node:util";
import pty from "@lydell/node-pty";
import { BIN, until } from "../kit/index.js";

export const CTRL_C = "\u0003";
export const CTRL_D = "\u0004";
const DOWN = "\u001b[B";
const UP = "\u001b[A";
const ERASE_LINE = "\u0015";

/** The CLI in a pseudo-terminal, in the world's folder. Each step waits for its text after that of the step before. */
export function openTerminal(world, args = [], { env } = {}) {
  // Whatever a test leaves without an endpoint still goes to a loopback server.
  const fence = { AWS_ENDPOINT_URL: world.source.url, AWS_ENDPOINT_URL_S3: world.s3.url };
  const child = pty.spawn(process.execPath, [BIN, ...args], {
    cols: 200,
    rows: 50,
    cwd: world.dir,
    env: { ...world.env, ...fence, TERM: "xterm", ...env },
  });
  let raw = "";
  let read = 0;
  let exitCode;
  child.onData(data => (raw += data));
  const exited = new Promise(resolve => child.onExit(event => resolve((exitCode = event.exitCode))));
  world.onStop(() => (exitCode === undefined && child.kill("SIGKILL"), exited));
  const text = () => stripVTControlCharacters(raw).replaceAll("\r", "");

  async function see(wanted) {
    const isThere = () => text().includes(wanted, read);
    await until(wanted, () => isThere() || exitCode !== undefined).catch(() => {});
    if (!isThere()) throw new Error(`"${wanted}" did not appear after:\n${text().slice(-3000)}`);
    read = text().indexOf(wanted, read) + wanted.length;
  }

  async function type(answer) {
    child.write(ERASE_LINE + answer);
    if (answer) await see(answer);
    child.write("\r");
  }

  return {
    text,
    see,
    press: keys => child.write(keys),

    /** With no answer, Enter takes the default. */
    async answer(question, answer) {
      await see(`? ${question}`);
      if (answer === undefined) child.write("\r");
      else await type(answer);
    },

    /** Answers the open question again, once it has been refused. */
    async correct(refusal, answer) {
      await see(refusal);
      await type(answer);
    },

    async choose(question, choice) {
      await see(`? ${question}`);
      const start = read;
      await see("navigate");
      const lines = text().slice(start, read).split("\n").slice(1);
      const wanted = lines.findIndex(line => line.slice(2).startsWith(choice));
      if (wanted < 0) throw new Error(`There is no choice "${choice}" in:\n${lines.join("\n")}`);
      const steps = wanted - lines.findIndex(line => /^[❯>]/.test(line));
      for (let n = 0; n < Math.abs(steps); n++) {
        child.write(steps > 0 ? DOWN : UP);
        await see("navigate");
      }
      child.write("\r");
    },

    async exitCode() {
      await until("the wizard ends", () => exitCode !== undefined).catch(() => {
        throw new Error(`The wizard is still waiting after:\n${text().slice(-3000)}`);
      });
      return exitCode;
    },
  };
}
