// Positions are percentages, so a chart fits any width with no script, and its text keeps its size.
import type { Timeline } from "../../report/timeline.ts";
import { formatCount, formatDuration, plural } from "../format.ts";
import { html, type Content, type Markup } from "./html.ts";
import { percent, section } from "./parts.ts";

const MAX_NAMED_TASKS = 32;
/** A name of more characters widens the charts' margin. */
const LONG_NAME = 7;
const ROW_HEIGHT = 22;
const DENSE_HEIGHT = 320;
const MAX_TICKS = 4;
const TICK_SECONDS = [
  0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200,
];

interface Series {
  readonly title: string;
  readonly note: string;
  readonly kind: "records" | "throttled" | "lag";
  readonly values: readonly number[];
}

export function chartsSection(timeline: Timeline | undefined): Content {
  if (!timeline) return false;
  const { columns, lengthMs, pauses } = timeline;
  const seconds = lengthMs / 1000;
  const perSecond = (part: "records" | "throttled"): number[] =>
    columns.map(column => (column[part] * columns.length) / seconds);
  const total = (part: "records" | "throttled"): number => columns.reduce((sum, column) => sum + column[part], 0);
  const rates = perSecond("records");
  const lags = columns.map(({ lagMs = 0 }) => lagMs / 1000);
  const throttled = Math.round(total("throttled"));
  const paused = formatDuration(pauses.reduce((sum, { ms }) => sum + ms, 0) / 1000);
  return section(
    "Over time",
    columnChart(timeline, {
      title: "Records a second",
      note: `${rounded(total("records") / seconds)} on average, ${rounded(Math.max(...rates))} at most`,
      kind: "records",
      values: rates,
    }),
    throttled > 0
      ? columnChart(timeline, {
          title: "Throttled requests a second",
          note: `${formatCount(throttled)} in all`,
          kind: "throttled",
          values: perSecond("throttled"),
        })
      : html`<h3>Throttling <small>No request was throttled</small></h3>`,
    columns.some(({ lagMs }) => lagMs !== undefined) &&
      columnChart(timeline, {
        title: "Seconds behind the source",
        note: `${rounded(Math.max(...lags))} at most`,
        kind: "lag",
        values: lags,
      }),
    segmentChart(timeline),
    pauses.length > 0 &&
      html`<p class="aside">
        A dashed line is where the run stood still and was resumed. The axis leaves out
        ${plural(pauses.length, "such pause")}, of ${paused} in all.
      </p>`,
  );
}

function columnChart(timeline: Timeline, { title, note, kind, values }: Series): Markup {
  const top = roundedUp(Math.max(...values));
  const columns = values.map((value, n) => {
    const when = formatDuration((timeline.lengthMs * n) / values.length / 1000);
    return (
      value > 0 &&
      html`<rect
        x="${percent(n + 0.07, values.length)}"
        width="${percent(0.86, values.length)}"
        y="${percent(top - value, top)}"
        height="${percent(value, top)}"
        rx="2"
        ><title>${rounded(value)} at ${when}</title></rect
      >`
    );
  });
  return html`<h3>${title} <small>${note}</small></h3>
    <div class="chart ${kind}">
      <div class="scale">${[top, top / 2, 0].map(value => html`<span>${rounded(value)}</span>`)}</div>
      <svg role="img" aria-label="${title}: ${note}">
        ${["0%", "50%", "100%"].map(y => html`<line x2="100%" y1="${y}" y2="${y}" />`)}${columns}${axis(timeline)}
      </svg>
    </div>`;
}

function segmentChart(timeline: Timeline): Markup {
  const { tasks, lengthMs } = timeline;
  const isNamed = tasks.length <= MAX_NAMED_TASKS;
  const rowHeight = isNamed ? ROW_HEIGHT : DENSE_HEIGHT / tasks.length;
  const bars = tasks.flatMap(({ name, done, bars: own }, row) =>
    own.map(({ from, to, records }, n) => {
      const kind = done && n === own.length - 1 ? "done" : "stopped";
      return html`<rect
        class="${kind}"
        x="${percent(from, lengthMs)}"
        width="${percent(Math.max(to - from, lengthMs / 400), lengthMs)}"
        y="${((row + 0.18) * rowHeight).toFixed(2)}"
        height="${(rowHeight * 0.64).toFixed(2)}"
        rx="3"
        ><title>${name}: ${plural(records, "record")} in ${formatDuration((to - from) / 1000)}</title></rect
      >`;
    }),
  );
  const note = `${formatCount(tasks.filter(({ done }) => done).length)} of ${formatCount(tasks.length)} finished`;
  const hasStops = tasks.some(({ done, bars: own }) => own.length > (done ? 1 : 0));
  const names = (isNamed ? tasks : [tasks[0], tasks.at(-1)!]).map(({ name }) => {
    const short = name.replace(/^ddb:/, "").replace(/segment-(?=\d)/, "#");
    return html`<span class="${short.length > LONG_NAME && "long"}" title="${name}">${short}</span>`;
  });
  return html`<h3>
      Segments <small>${note}${hasStops && ". Amber is work that did not reach the segment's end"}</small>
    </h3>
    <div class="chart segments" style="height: ${Math.round(rowHeight * tasks.length)}px">
      <div class="names">${names}</div>
      <svg role="img" aria-label="Segments: ${note}">${axis(timeline)}${bars}</svg>
    </div>`;
}

function axis({ lengthMs, pauses }: Timeline): Content {
  const seconds = lengthMs / 1000;
  const step = TICK_SECONDS.find(one => seconds / one <= MAX_TICKS) ?? Math.ceil(seconds / MAX_TICKS / 86_400) * 86_400;
  // The last tick keeps clear of the edge, where its label would be cut.
  const ticks = Array.from({ length: Math.floor((0.93 * seconds) / step) + 1 }, (_, n) => n * step);
  const label = (tick: number): string =>
    tick < 1 ? `${Number(tick.toFixed(2))} s` : formatDuration(tick).replace(/ 0 (s|min)$/, "");
  return [
    ticks.map(
      tick =>
        html`<text x="${percent(tick, seconds)}" y="100%" dy="17" text-anchor="${tick === 0 ? "start" : "middle"}"
          >${label(tick)}</text
        >`,
    ),
    pauses.map(
      ({ at }) => html`<line class="pause" x1="${percent(at, lengthMs)}" x2="${percent(at, lengthMs)}" y2="100%" />`,
    ),
  ];
}

function rounded(value: number): string {
  return value >= 10 ? formatCount(value) : String(Number(value.toPrecision(2)));
}

/** The top of a scale whose half is a round number too. */
function roundedUp(value: number): number {
  if (value <= 0) return 1;
  const power = 10 ** Math.floor(Math.log10(value));
  return ([1, 1.2, 1.6, 2, 3, 4, 5, 6, 8].find(step => step * power >= value) ?? 10) * power;
}
