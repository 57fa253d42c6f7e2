import {
  DdbProcessor,
  DdbScanner,
  createTransferPreset,
  dropAttributes,
  fromEnv,
  pseudonymizeAttributes,
  replaceAttributes,
} from "ddb-transfer";

// Whatever no path names is copied as it is. Put your own paths below, then look at the result with --dry-run:
// the summary counts the matches of each path, and warns of those that had none.
export default createTransferPreset({
  name: "mask",
  description: "Copy the table with personal data dropped, replaced or pseudonymised. Needs MASK_SECRET.",
  configure({ runner, pipelineBuilderFactory }) {
    // Make one with `openssl rand -hex 32` and put it in .env. The same secret gives the same pseudonyms in every run.
    const secret = fromEnv("MASK_SECRET");

    runner.register(
      pipelineBuilderFactory
        .create({ name: "Masked records", scanner: DdbScanner, processors: [DdbProcessor] })
        .use(dropAttributes(["**.password*", "**.*Token"]))
        .use(replaceAttributes({ "**.phone": "+1 202 555 0100", "addresses[*].street": "1 Example Street" }))
        .use(pseudonymizeAttributes(["**.email", "**.firstName", "**.lastName"], { secret }))
        // If keys hold personal data, as in USER#<e-mail address>, mask them too and keep their prefixes and fixed values:
        // .use(pseudonymizeAttributes(["PK", "SK", "GSI*"], { secret, keep: /^[A-Z]+#|^PROFILE$/ }))
        .build(),
    );
  },
});
