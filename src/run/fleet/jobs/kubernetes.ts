import type { IJob } from "kubernetes-models/batch/v1";
import { stringify } from "yaml";
import { EXIT_NO_RETRY } from "../plan.ts";
import { WORKER_MEMORY_MIB, type Job, type RenderedJob } from "./Job.ts";

const CONTAINER = "worker";
const RETRIES = 9;
/** Time to finish the pages under way, also under a low rate cap. */
const GRACE_SECONDS = 120;

/** An Indexed Job. */
export function kubernetesJob(job: Job): RenderedJob {
  const labels = { "app.kubernetes.io/name": "ddb-transfer", "app.kubernetes.io/instance": job.name };
  const memory = `${WORKER_MEMORY_MIB}Mi`;
  const manifest: IJob = {
    apiVersion: "batch/v1",
    kind: "Job",
    metadata: { name: job.name, labels },
    spec: {
      completionMode: "Indexed",
      completions: job.size,
      parallelism: Math.min(job.parallelism, job.size),
      // With the Job's own limit, one bad segment would stop all the others.
      backoffLimitPerIndex: RETRIES,
      podReplacementPolicy: "Failed",
      podFailurePolicy: {
        rules: [
          { action: "Ignore", onPodConditions: [{ type: "DisruptionTarget", status: "True" }] },
          { action: "FailIndex", onExitCodes: { containerName: CONTAINER, operator: "In", values: [EXIT_NO_RETRY] } },
        ],
      },
      template: {
        metadata: { labels },
        spec: {
          restartPolicy: "Never",
          terminationGracePeriodSeconds: GRACE_SECONDS,
          serviceAccountName: job.role,
          containers: [
            {
              name: CONTAINER,
              image: job.image,
              // A node may hold an older build under the same tag.
              imagePullPolicy: "Always",
              // Kubernetes expands $(NAME), and reads $$ as $.
              args: job.args.map(arg => arg.split("$").join("$$")),
              envFrom: job.secret ? [{ secretRef: { name: job.secret } }] : undefined,
              resources: { requests: { cpu: "1", memory }, limits: { memory } },
              securityContext: { allowPrivilegeEscalation: false },
            },
          ],
        },
      },
    },
  };
  const path = `${job.folder}/job${job.suffix}.yaml`;
  // Every string is quoted, so that no version of YAML reads one as something else.
  const text = stringify(manifest, {
    defaultStringType: "QUOTE_DOUBLE",
    defaultKeyType: "PLAIN",
    doubleQuotedAsJSON: true,
    aliasDuplicateObjects: false,
  });
  // This also starts a Job again that has failed, which `apply` would leave as it is.
  return { files: { [path]: text }, start: [["kubectl", "replace", "--force", "-f", path]] };
}
