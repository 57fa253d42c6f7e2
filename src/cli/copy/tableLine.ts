import type { TableReport } from "../../run/copy/batchReport.ts";
import { formatCount, formatPlaces } from "../format.ts";

export function tableLine({
  places,
  runId,
  status,
  scanned,
  failed,
  missing,
  different,
  extra,
  files,
}: TableReport): string {
  const counts = Object.entries({ failed, missing, different, extra }).filter(([, count]) => count);
  const numbers = [
    `${formatCount(scanned)} scanned`,
    ...counts.map(([name, count]) => `${formatCount(count!)} ${name}`),
  ];
  return `${formatPlaces(places)}: ${files.folder ? `${status}, ${numbers.join(", ")} (run ${runId})` : "not started"}`;
}
