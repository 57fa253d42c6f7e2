import { format } from "node:util";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { CredentialBorrower, lendCredentials } from "../../src/run/worker/borrowedCredentials.ts";
import { CredentialsImpl } from "../../src/stores/aws/Credentials.ts";
import { RetrierImpl } from "../../src/stores/aws/retry.ts";

const MINUTE = 60_000;

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const lastingAnHour = accessKeyId => async () => ({
  accessKeyId,
  secretAccessKey: "test",
  expiration: new Date(Date.now() + 60 * MINUTE),
});
const down = () => Promise.reject(new Error("STS is down"));

function answering(...answers) {
  const warnings = [];
  const config = { source: { credentials: () => (answers.shift() ?? down)() } };
  const credentials = new CredentialsImpl(config, undefined, { warn: (...parts) => warnings.push(format(...parts)) });
  const keyAfter = async ms => {
    await vi.advanceTimersByTimeAsync(ms);
    return (await settled(credentials.get("source"))).accessKeyId;
  };
  return { config, credentials, keyAfter, answers, warnings };
}

/** Lets the waits between tries pass. */
async function settled(promise) {
  let isSettled = false;
  promise.catch(() => {}).then(() => (isSettled = true));
  for (await vi.advanceTimersByTimeAsync(0); !isSettled;) await vi.advanceTimersByTimeAsync(250);
  return promise;
}

test("a failed renewal is tried again while the old credentials last", async () => {
  const { keyAfter, answers, warnings } = answering(lastingAnHour("old"), down, lastingAnHour("new"));
  expect([await keyAfter(0), await keyAfter(56 * MINUTE), await keyAfter(1000)]).toEqual(["old", "old", "old"]);
  expect(answers).toHaveLength(1);
  expect(warnings).toEqual([expect.stringMatching(/STS is down.*old ones for 4 min/)]);
  expect([await keyAfter(MINUTE), await keyAfter(0)]).toEqual(["old", "new"]);
});

test("a renewal that waits holds no request up", async () => {
  const { keyAfter } = answering(lastingAnHour("old"), () => new Promise(() => {}));
  expect([await keyAfter(0), await keyAfter(56 * MINUTE), await keyAfter(MINUTE)]).toEqual(["old", "old", "old"]);
});

test("a provider's short fault is outlasted, and a longer one once it has worked", async () => {
  const faults = count => Array(count).fill(down);
  const { keyAfter, answers } = answering(...faults(3), lastingAnHour("first"), ...faults(8), lastingAnHour("second"));
  expect([await keyAfter(0), await keyAfter(61 * MINUTE)]).toEqual(["first", "second"]);
  expect(answers).toEqual([]);
});

test("a provider that is down is not tried again for each request", async () => {
  const { keyAfter, answers } = answering(...Array(6).fill(down));
  await expect(keyAfter(0)).rejects.toMatchObject({ kind: "expired", message: expect.stringContaining("STS is down") });
  await expect(keyAfter(0)).rejects.toThrow("STS is down");
  expect(answers).toHaveLength(2);
});

test("workers share each fetch, whether time or a refusal calls for it", async () => {
  const { config, credentials, answers } = answering(...["a", "b", "c"].map(lastingAnHour));
  const overIpc = message => JSON.parse(JSON.stringify(message));
  const workers = Array.from({ length: 8 }, () => {
    const borrower = new CredentialBorrower(async request =>
      borrower.receive(overIpc(await lendCredentials(credentials, overIpc(request)))),
    );
    return new CredentialsImpl(config, borrower.source);
  });
  const keysAfter = async ms => {
    await vi.advanceTimersByTimeAsync(ms);
    const all = await settled(Promise.all(workers.map(worker => worker.get("source"))));
    return [...new Set(all.map(one => one.accessKeyId))].join();
  };
  const refuse = () => workers.forEach(worker => worker.invalidate("source", worker.generation("source")));

  expect(await keysAfter(0)).toBe("a");
  refuse();
  expect(await keysAfter(0)).toBe("b");
  expect([await keysAfter(56 * MINUTE), await keysAfter(11_000), await keysAfter(0)].at(-1)).toBe("c");
  expect(answers).toEqual([]);
  refuse();
  await expect(keysAfter(0)).rejects.toMatchObject({
    kind: "expired",
    message: expect.stringContaining("STS is down"),
  });
});

test("credentials that have run out, or were refused, are no fallback", async () => {
  const outlived = answering(lastingAnHour("old"), down);
  await outlived.keyAfter(0);
  await expect(outlived.keyAfter(61 * MINUTE)).rejects.toThrow("STS is down");

  const refused = answering(lastingAnHour("old"), down);
  await refused.keyAfter(0);
  refused.credentials.invalidate("source", refused.credentials.generation("source"));
  await expect(refused.keyAfter(0)).rejects.toThrow("STS is down");
});

test("requests that find their credentials expired renew them once, however late they fetched them", async () => {
  const { credentials, answers } = answering(lastingAnHour("old"), lastingAnHour("new"), lastingAnHour("spare"));
  const retrier = new RetrierImpl(credentials);
  const request = replyMs =>
    retrier.run({ side: "source", action: "Scan", settings: { maxRetries: 0 } }, async () => {
      await new Promise(resolve => setTimeout(resolve, 50));
      const { accessKeyId } = await credentials.get("source");
      await new Promise(resolve => setTimeout(resolve, replyMs));
      if (accessKeyId === "old") throw Object.assign(new Error("expired"), { name: "ExpiredToken" });
      return accessKeyId;
    });
  const replies = Promise.all([request(10), request(500)]);
  await vi.advanceTimersByTimeAsync(2000);
  expect(await replies).toEqual(["new", "new"]);
  expect(answers).toHaveLength(1);
});

test("a late refusal of the old credentials leaves their renewal alone", async () => {
  const { credentials, keyAfter } = answering(lastingAnHour("old"), lastingAnHour("new"), down);
  await keyAfter(0);
  const generation = credentials.generation("source");
  expect([await keyAfter(56 * MINUTE), await keyAfter(0)]).toEqual(["old", "new"]);
  credentials.invalidate("source", generation);
  expect(await keyAfter(0)).toBe("new");
});

test("a provider that never answers does not hang the run", async () => {
  const { credentials } = answering(() => new Promise(() => {}));
  const outcome = credentials.get("source").catch(error => error.message);
  await vi.advanceTimersByTimeAsync(2 * MINUTE);
  expect(await outcome).toMatch(/no answer/);
});
