/** The engine names config keys. Whoever gave places has no config, and is told the flag or the place. */
const WORDINGS: readonly (readonly [RegExp, string])[] = [
  [/ \((source|target)\.export\.\w+ in a config\)/g, ""],
  [/\btarget\.(dynamodb\.tableName|export\.path): is/g, "The target is"],
  [/\b(source|target)\.dynamodb\.tableName\b/g, "the $1's name"],
  [/\b(source|target)\.export\.path\b/g, "the $1's path"],
  [/\b(source|target)\.region\b/g, "--region"],
  [/\b(source|target)\.(dynamodb|s3|export)\.endpoint\b/g, "--endpoint"],
  [/\b(source|target)\.credentials\b/g, "--profile"],
  [/\bpipeline\.segments\b/g, "--segment-count"],
  [/\bpipeline\.transform\b/g, "--transform"],
  [/\bsource\.export\.(types|delimiter|encoding|table|format|key)\b/g, "--$1"],
  [/, or set both accountId values if they are in different accounts/g, ", or another profile, region or endpoint"],
  [/^Invalid config:\n +/, ""],
];

export function inFlagWording(text: string): string {
  return WORDINGS.reduce((worded, [pattern, wording]) => worded.replace(pattern, wording), text);
}
