// A case's result as the head and rows of a table.
const count = number => Math.round(number).toLocaleString("en-US");
const percent = share => `${Math.round(100 * share)}%`;

export const isPartitioned = ({ rows }) => "share" in rows[0];

export function tableOf(result) {
  const { title, rows } = result;
  if (isPartitioned(result)) {
    const cells = ({ name, recordsPerSecond, share, refusedShare, peakMb }) => [
      name,
      count(recordsPerSecond),
      percent(share),
      percent(refusedShare),
      peakMb ? count(peakMb) : "",
    ];
    return [[title, "Records/s", "Of the capacity", "Writes refused", "Peak MB"], rows.map(cells)];
  }
  const cells = ({ name, records, recordsPerSecond, cpuSeconds, peakMb }, n) => [
    name,
    count(records),
    count(recordsPerSecond),
    ((cpuSeconds * 100_000) / records).toFixed(1),
    count(peakMb),
    n === 0 ? "" : `${(rows[0].recordsPerSecond / recordsPerSecond).toFixed(2)}×`,
  ];
  return [[title, "Records", "Records/s", "CPU s per 100,000", "Peak MB", "Ours is"], rows.map(cells)];
}

/** The partitioned cases side by side, a column for each contender. */
export function sharesOf(results) {
  const names = [...new Set(results.flatMap(({ rows }) => rows.map(({ name }) => name)))];
  const cells = ({ title, rows }) => [
    title,
    ...names.map(name => rows.find(row => row.name === name)).map(row => (row ? percent(row.share) : "")),
    count(rows[0].recordsPerSecond),
    percent(rows[0].refusedShare),
  ];
  return [["Target", ...names, "Our records/s", "Our writes refused"], results.map(cells)];
}
