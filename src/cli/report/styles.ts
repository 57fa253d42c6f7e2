export const STYLES = `
:root {
  color-scheme: light dark;
  --page: #f4f5f7; --card: #fff; --ink: #1a2130; --soft: #5b6577; --line: #e1e4ea; --well: #f4f5f7;
  --good: #13794a; --open: #9a6100; --bad: #c22f2f; --plan: #2f62d0;
  --blue: #4478e6; --amber: #e5a02e; --grey: #98a1b2; --violet: #8a63d8;
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #0f131a; --card: #181d27; --ink: #e5e9f0; --soft: #9aa4b6; --line: #2a3140; --well: #11161e;
    --good: #4fcb8d; --open: #f0b651; --bad: #ff8080; --plan: #82a9ff; --blue: #5f8ff5; --grey: #6c778b;
  }
}
* { box-sizing: border-box; }
body {
  margin: 0; background: var(--page); color: var(--ink); overflow-wrap: anywhere;
  font: 15px/1.5 -apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, "Noto Sans", Arial, sans-serif;
}
main { max-width: 1000px; margin: 0 auto; padding: 28px 24px; display: grid; grid-template-columns: minmax(0, 1fr); gap: 14px; }
section, .verdict, main > .tiles { background: var(--card); border: 1px solid var(--line); border-radius: 12px; padding: 20px 24px; }
h1 { margin: 0; font-size: 28px; line-height: 1.25; letter-spacing: -0.015em; color: var(--tone); }
h2 { margin: 0 0 12px; font-size: 18px; letter-spacing: -0.01em; }
h3 { margin: 20px 0 8px; font-size: 14px; }
h2 + h3 { margin-top: 0; }
h4 { margin: 14px 0 6px; font-size: 13px; font-weight: 500; color: var(--soft); }
p { margin: 8px 0; }
section > :last-child, .verdict p:last-child { margin-bottom: 0; }
small, .aside, footer { color: var(--soft); font-size: 13px; font-weight: 400; }
h3 small { margin-left: 6px; }
p small { display: block; }
footer { text-align: center; }
code, pre, .keys, .changes td { font: 12.5px/1.5 var(--mono); }
pre, .keys { margin: 6px 0; padding: 8px 12px; background: var(--well); border-radius: 6px; list-style: none; }
pre, .keys li { white-space: pre-wrap; }
.keys li + li { margin-top: 4px; }

.good { --tone: var(--good); } .open { --tone: var(--open); } .bad { --tone: var(--bad); } .plan { --tone: var(--plan); }
.verdict {
  display: flex; gap: 18px; padding-block: 24px;
  background: color-mix(in srgb, var(--tone) 7%, var(--card)); border-color: color-mix(in srgb, var(--tone) 40%, var(--card));
}
.sign { flex: none; width: 44px; height: 44px; border-radius: 50%; background: var(--tone); color: var(--card); font-size: 24px; font-weight: 700; line-height: 44px; text-align: center; }
.places { margin-top: 2px; font-size: 16px; font-weight: 600; }
.notice { margin: 0; padding: 0 24px; font-size: 13px; color: var(--soft); }
.notice b { color: var(--ink); }
.notice code { white-space: nowrap; }
.message { padding: 6px 12px; border-left: 3px solid var(--tone); background: color-mix(in srgb, var(--tone) 8%, var(--card)); white-space: pre-wrap; }

.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(110px, 1fr)); gap: 14px 20px; }
.tiles b { display: block; font-size: 24px; line-height: 1.3; letter-spacing: -0.02em; white-space: nowrap; }
.tiles:has(.long) { grid-template-columns: repeat(auto-fit, minmax(130px, 1fr)); }
.tiles:has(.long) b { font-size: 18px; }
.tiles span { display: block; line-height: 1.35; font-size: 13px; color: var(--soft); }
.steps { margin: 0; padding-left: 22px; }
.steps li + li { margin-top: 6px; }

table { width: 100%; border-collapse: collapse; font-size: 14px; }
th { font-size: 12px; font-weight: 500; color: var(--soft); text-align: left; white-space: nowrap; }
th, td { padding: 5px 16px 5px 0; vertical-align: top; }
td { border-top: 1px solid var(--line); }
tr > :last-child { padding-right: 0; }
.count { width: 72px; text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
td.count { font-weight: 600; }
.transferred { --fate: var(--blue); } .blackholed { --fate: var(--grey); } .unmatched { --fate: var(--amber); } .failed { --fate: var(--bad); }
.fate { width: 130px; white-space: nowrap; color: var(--soft); }
.fate::before { content: ""; display: inline-block; width: 8px; height: 8px; margin-right: 7px; border-radius: 50%; background: var(--fate); }
.bar { width: 36%; vertical-align: middle; }
.bar i { display: block; min-width: 3px; height: 10px; border-radius: 3px; background: var(--fate); }

.chart { display: grid; grid-template-columns: 64px minmax(0, 1fr); grid-template-rows: 100%; gap: 10px; height: 120px; margin: 14px 0 38px; }
section:has(.names .long) .chart { grid-template-columns: min(170px, 32%) minmax(0, 1fr); }
.chart.throttled, .chart.lag { height: 72px; }
section > .chart:last-child { margin-bottom: 22px; }
.chart svg { width: 100%; height: 100%; overflow: visible; fill: var(--blue); }
.throttled svg, .chart .stopped { fill: var(--amber); }
.lag svg { fill: var(--violet); }
.chart rect:hover { opacity: 0.7; }
.chart line { stroke: var(--line); }
.chart .pause { stroke: var(--soft); stroke-dasharray: 4 3; }
.chart text { fill: var(--soft); font-size: 12px; }
.scale, .names { display: flex; flex-direction: column; justify-content: space-between; text-align: right; font-size: 12px; color: var(--soft); white-space: nowrap; }
.scale span { line-height: 0; }
.names span { line-height: 22px; overflow: hidden; text-overflow: ellipsis; }

details { border: 1px solid var(--line); border-radius: 8px; padding: 8px 14px; margin-top: 8px; }
summary { cursor: pointer; font-size: 14px; }
summary code { margin-left: 6px; color: var(--soft); }
.changes { table-layout: fixed; margin-top: 6px; }
.changes th:first-child { width: 24%; }
.changes td span { white-space: pre-wrap; }
.before { color: var(--bad); } .after { color: var(--good); } .none { color: var(--soft); }

dl { display: grid; grid-template-columns: fit-content(45%) minmax(0, 1fr); gap: 3px 24px; margin: 0; font-size: 13.5px; }
dt { color: var(--soft); }
dd { margin: 0; }
.signatures { display: grid; grid-template-columns: 3fr 2fr 3fr; gap: 24px; margin-top: 44px; }
.signatures span { border-top: 1px solid var(--soft); padding-top: 4px; font-size: 12px; color: var(--soft); }

@media (max-width: 620px) {
  main { padding: 12px 10px; gap: 10px; }
  section, .verdict, main > .tiles { padding: 16px; }
  h1 { font-size: 22px; }
  h3 small { display: block; margin: 0; }
  .verdict { gap: 12px; }
  .sign { width: 28px; height: 28px; font-size: 16px; line-height: 28px; }
  .notice { padding: 0 16px; }
  .tiles { grid-template-columns: repeat(auto-fit, minmax(90px, 1fr)); gap: 12px; }
  .tiles b { font-size: 20px; }
  .tiles:has(.long) { grid-template-columns: 1fr 1fr; }
  .tiles div:last-child:nth-child(3n + 1) { grid-column: 1 / -1; }
  dl { display: block; }
  dd { margin-bottom: 6px; }
  .bar, .changes thead { display: none; }
  .fate, .count { width: 1%; }
  .fates td, .fates th { padding-right: 0; padding-left: 10px; }
  .fates tr > :first-child { padding-left: 0; }
  .counts .count { min-width: 52px; }
  .chart { grid-template-columns: 44px minmax(0, 1fr); gap: 6px; }
  .chart text, .scale, .names { font-size: 11px; }
  summary code { display: block; margin: 0; }
  .changes tr, .changes td { display: block; }
  .changes td { padding: 4px 0; }
  .changes td + td { border: 0; padding: 0 0 4px 12px; }
  .changes td + td:last-child::before { content: "→ "; }
  .changes .absent { display: none; }
}
@media print {
  * { print-color-adjust: exact; }
  body { background: none; font-size: 13px; }
  main { display: block; padding: 0; }
  main > * { margin-bottom: 12px; }
  .chart, details, tr, .tiles, section:has(.signatures) { break-inside: avoid; }
  h2, h3, h4 { break-after: avoid; }
  details::details-content { content-visibility: visible; }
}
`;
