import { afterEach, beforeEach, expect, test, vi } from "vitest";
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
  const credentials = new CredentialsImpl({ source: { credentials: () => answers.shift()() } });
  const keyAfter = async ms => (await vi.advanceTimersByTimeAsync(ms), (await credentials.get("source")).accessKeyId);
  return { credentials, keyAfter, answers };
}

test("a failed renewal is tried again while the old credentials last", async () => {
  const { keyAfter, answers } = answering(lastingAnHour("old"), down, lastingAnHour("new"));
  expect([await keyAfter(0), await keyAfter(56 * MINUTE), await keyAfter(1000)]).toEqual(["old", "old", "old"]);
  expect(answers).toHaveLength(1);
  expect(await keyAfter(MINUTE)).toBe("new");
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
  expect(await keyAfter(56 * MINUTE)).toBe("new");
  credentials.invalidate("source", generation);
  expect(await keyAfter(0)).toBe("new");
});

test("a provider that never answers does not hang the run", async () => {
  const { credentials } = answering(() => new Promise(() => {}));
  const outcome = credentials.get("source").catch(error => error.message);
  await vi.advanceTimersByTimeAsync(2 * MINUTE);
  expect(await outcome).toMatch(/no answer/);
});
