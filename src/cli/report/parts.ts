// The pieces that the report's sections are made of.
import type { Counts } from "../../pipeline/Tally.ts";
import { shortened } from "../../support/text.ts";
import { formatCount } from "../format.ts";
import { html, type Content, type Markup } from "./html.ts";

const MAX_SAMPLE_LENGTH = 600;
/** A figure of more characters makes its row of tiles use smaller type. */
const LONG_FIGURE = 8;

export function section(title: string, ...content: Content[]): Content {
  const body = html`${content}`;
  return (
    body.text !== "" &&
    html`<section>
      <h2>${title}</h2>
      ${body}
    </section>`
  );
}

export function percent(part: number, whole: number): string {
  return `${Number(((100 * part) / (whole || 1)).toFixed(2))}%`;
}

export function tiles(rows: readonly (readonly [value: number | string, label: string])[]): Markup {
  const shown = rows.map(([value, label]) => {
    const text = typeof value === "number" ? formatCount(value) : value;
    return html`<div><b class="${text.length > LONG_FIGURE && "long"}">${text}</b><span>${label}</span></div>`;
  });
  return html`<div class="tiles">${shown}</div>`;
}

/** Largest first. */
export function countsTable(title: string | undefined, counts: Counts | undefined): Content {
  const rows = Object.entries(counts ?? {}).sort((a, b) => b[1] - a[1]);
  const shown = rows.map(
    ([label, count]) =>
      html`<tr>
        <td class="count">${formatCount(count)}</td>
        <td>${label}</td>
      </tr>`,
  );
  return (
    rows.length > 0 &&
    html`${title !== undefined && html`<h3>${title}</h3>`}
      <table class="counts">
        ${shown}
      </table>`
  );
}

export function sampleList(title: string, samples: readonly string[] | undefined, total = 0): Content {
  if (!samples?.length) return false;
  const share = total > samples.length ? ` (${samples.length} of ${formatCount(total)})` : "";
  const items = samples.map(sample => html`<li>${shortened(sample, MAX_SAMPLE_LENGTH)}</li>`);
  return html`<h4>${title}${share}</h4>
    <ul class="keys">
      ${items}
    </ul>`;
}

export function facts(rows: readonly (readonly [name: string, value: string | undefined])[]): Markup {
  return html`<dl>
    ${rows.map(
      ([name, value]) =>
        Boolean(value) &&
        html`<dt>${name}</dt>
          <dd>${value}</dd>`,
    )}
  </dl>`;
}

/** In UTC, since a report is read in other places. */
export function formatTime(time: string | number): string {
  return `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}
