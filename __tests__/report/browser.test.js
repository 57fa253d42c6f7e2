import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { createWorld, serve, typed } from "../kit/index.js";
import { reportOf } from "./reports.js";

const executablePath = ["chromium", "chromium-browser", "google-chrome"]
  .flatMap(name => process.env.PATH.split(delimiter).map(folder => join(folder, name)))
  .find(path => existsSync(path));

test.skipIf(!executablePath)(
  "in a browser, the page asks for nothing, keeps hostile text as text, and fits",
  { timeout: 300_000 },
  async () => {
    const world = await createWorld();
    let served = 0;
    const canary = await serve(() => ({ status: 200, body: String(++served) }));
    world.onStop(canary.stop);
    const hostile = `"'></title></style></svg><img src=${canary.url}><script>document.title="ran"</script>&lt;`;
    await world.seed([
      typed({ PK: `changed${hostile}`, SK: "A", [hostile]: "<b>old</b>" }),
      typed({ PK: `failed${hostile}\u202e`, SK: "A" }),
      typed({ PK: "unmatched", SK: "A", TYPE: hostile + "x".repeat(250) }),
    ]);
    world.configure({ pipeline: { segments: 1 } });
    world.preset(
      "hostile",
      `const text = ${JSON.stringify(hostile)};
    runner.register(pipeline(text).filter(api.createFilter(record => !record.TYPE)).use(ctx => {
      if (ctx.record.PK.startsWith("failed")) throw new Error(text);
      ctx.record[text] = "<i>new</i>";
      ctx.account.report(text, text);
      ctx.account.note("Steps left for you", text);
    }).build());`,
    );
    await world.transfer("hostile");
    const url = pathToFileURL((await reportOf(world)).file).href;

    const { chromium } = await import("playwright-core");
    const args = ["--no-proxy-server", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
    const browser = await chromium.launch({ executablePath, args });
    world.onStop(() => browser.close());
    // Without the page's own policy, which would hide a fault in the escaping.
    const page = await browser.newPage({ bypassCSP: true });
    const requests = [];
    page.on("request", request => requests.push(request.url()));
    await page.goto(url, { waitUntil: "networkidle" });

    expect([requests, served]).toEqual([[url], 0]);
    expect(await page.title()).toBe("Finished with failures: ddb:source → ddb:target");
    expect(await page.locator("script, img, iframe, a, .changes b, .changes i").count()).toBe(0);
    for (const title of ["Steps left", "Failures", "Records by pipeline", "Before and after", "Left behind", "Notes"]) {
      expect(await page.locator(`section:has(h2:has-text("${title}"))`).innerText(), title).toContain(hostile);
    }
    expect(await page.locator(".before").innerText()).toBe('"<b>old</b>"');
    expect(await page.locator("body").innerText()).not.toContain("\u202e");
    const heights = await page.locator(".records rect").evaluateAll(bars => bars.map(bar => bar.getBBox().height));
    expect(Math.max(...heights)).toBeGreaterThan(60);

    const backgrounds = new Set();
    for (const [width, colorScheme] of [
      [1280, "light"],
      [340, "dark"],
    ]) {
      await page.setViewportSize({ width, height: 800 });
      await page.emulateMedia({ colorScheme });
      expect(await page.evaluate("document.documentElement.scrollWidth")).toBeLessThanOrEqual(width);
      backgrounds.add(await page.evaluate("getComputedStyle(document.body).backgroundColor"));
    }
    expect(backgrounds.size).toBe(2);

    // Markup that does get in is noticed by these checks.
    await page.setContent(hostile, { waitUntil: "networkidle" });
    expect([requests.length, served]).toEqual([2, 1]);
  },
);
