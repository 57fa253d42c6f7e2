import type { RegisterJobDefinitionRequest, SubmitJobRequest } from "@aws-sdk/client-batch";
import { UserError } from "../../../support/errors.ts";
import { EXIT_NO_RETRY } from "../plan.ts";
import { WORKER_MEMORY_MIB, type Job, type RenderedJob } from "./Job.ts";

/** The most that Batch allows. */
const ATTEMPTS = 10;

/** The input of RegisterJobDefinition, and of SubmitJob for an array job. */
export function batchJob(job: Job): RenderedJob {
  const placeholder = job.args.find(arg => arg.includes("Ref::"));
  if (placeholder) throw new UserError(`AWS Batch would take "Ref::" in ${placeholder} for a parameter. Rename that.`);
  // An array job has at least two children, and any other job has no index.
  const isArray = job.size > 1;
  const { secret } = job;
  const definition: RegisterJobDefinitionRequest = {
    jobDefinitionName: job.name,
    type: "container",
    containerProperties: {
      image: job.image,
      command: [...job.args, ...(isArray ? [] : ["--index=0"])],
      resourceRequirements: [
        { type: "VCPU", value: "1" },
        { type: "MEMORY", value: String(WORKER_MEMORY_MIB) },
      ],
      jobRoleArn: job.role,
      executionRoleArn: job.executionRole,
      secrets: secret ? job.variables.map(name => ({ name, valueFrom: `${secret}:${name}::` })) : undefined,
    },
    // A failure that matches no rule is retried.
    retryStrategy: { attempts: ATTEMPTS, evaluateOnExit: [{ onExitCode: String(EXIT_NO_RETRY), action: "EXIT" }] },
  };
  const submission: SubmitJobRequest = {
    jobName: job.name,
    jobQueue: job.queue,
    jobDefinition: job.name,
    arrayProperties: isArray ? { size: job.size } : undefined,
  };
  const steps = [
    ["register-job-definition", `${job.folder}/job-definition${job.suffix}.json`, definition],
    ["submit-job", `${job.folder}/job${job.suffix}.json`, submission],
  ] as const;
  return {
    files: Object.fromEntries(steps.map(([, path, input]) => [path, `${JSON.stringify(input, null, 2)}\n`])),
    start: steps.map(([command, path]) => ["aws", "batch", command, "--cli-input-json", `file://${path}`]),
  };
}
