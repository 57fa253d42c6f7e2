const RUN = "--config config.ts --preset copy-ddb";

export type Example = readonly [purpose: string, args: string];

const EXAMPLES: readonly Example[] = [
  ["Watch a transfer, with no AWS account", "demo"],
  ["Start a local DynamoDB with sample tables", "sandbox"],
  ["Copy a table, with no config file", "copy ddb:orders ddb:orders-copy --create-target"],
  ["Save a table as a file", "copy ddb:orders orders.csv"],
  ["Be guided from nothing to a verified transfer", ""],
  ["See what a transfer would do", `transfer ${RUN} --dry-run`],
  ["Transfer with no questions, as in CI", `transfer ${RUN} --yes --json`],
  ["Continue the newest unfinished run", "transfer --resume"],
  ["Prove that the target is right", `verify ${RUN}`],
  ["Write the newest run's report", "report"],
  ["Start a workspace for presets of your own", "init my-migration"],
];

/** Shown only in their command's own help. */
const FURTHER_EXAMPLES: readonly Example[] = [
  ["Load a file into a local DynamoDB", "copy seed.json ddb:orders --endpoint http://localhost:8000"],
  ["Copy several tables between accounts", "copy 'ddb:*-prod' 'ddb:*-dev' --from-profile prod --to-profile dev"],
  ["Compare two tables", "verify ddb:orders ddb:orders-copy"],
  ["Write what is missing or different", `verify ${RUN} --repair`],
  ["Run a run's failed records again", "retry 1767225600000"],
  ["Keep the target in step with a live table", `follow ${RUN}`],
  ["See what a change to a live table would do", "update ddb:orders --transform backfill.ts --dry-run"],
  ["Guard busy items by what the transformer reads", "update ddb:orders --transform backfill.ts --guard status"],
  ["Take a run's changes back", "undo 1767225600000"],
  ["List the entries whose live field is wrong", "fix-live --project shop --system target --dry-run"],
  ["Write one to pass on, with no records in it", "report 1767225600000 --no-samples --out sign-off.html"],
  ["Show one run, for a script", "status 1767225600000 --json"],
  [
    "Write a Kubernetes Job for a large transfer",
    `fleet prepare ${RUN} --state s3://my-state/runs --engine kubernetes --image registry.example.com/transfer:1`,
  ],
  ["End it, once the job has", "fleet finish 1767225600000"],
  ["Print the IAM policy of each side", `policy ${RUN} --create-target`],
  [
    "Save one policy for an identity that verifies",
    "policy verify ddb:orders ddb:orders-copy --side both > policy.json",
  ],
  ["List a project's presets", "presets --config projects/shop/config.ts"],
  ["Add projects/shop", "init-project shop"],
  ["Read projects/shop/source.webiny.json and target.webiny.json", "setup-env shop --segment-count 8"],
];

/** For one command, or with none for the front page of --help. */
export function examplesOf(command?: string): readonly Example[] {
  if (!command) return EXAMPLES;
  return [...EXAMPLES, ...FURTHER_EXAMPLES].filter(([, args]) => args.startsWith(`${command} `) || args === command);
}
