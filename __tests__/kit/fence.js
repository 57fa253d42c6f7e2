import { serve } from "./http.js";

export const NO_ENDPOINT = "This test gives the service no endpoint, so the kit's fence answered in place of AWS.";

const strays = [];

/** Refuses every request, in a form that is not retried. `strays` lists what it has been sent. */
export const fence = {
  strays,
  ...(await serve(({ method, url, headers }) => {
    const operation = headers["x-amz-target"]?.split(".").at(-1);
    strays.push(operation ?? `${method} ${url}`);
    const body = operation
      ? JSON.stringify({ __type: "AccessDeniedException", message: NO_ENDPOINT })
      : `<Error><Code>AccessDenied</Code><Message>${NO_ENDPOINT}</Message></Error>`;
    return { status: 403, body };
  })),
};

/** With these, a client that has no endpoint of its own reaches the fence, with dummy keys. */
export const FENCED_ENV = {
  AWS_ENDPOINT_URL: fence.url,
  AWS_ACCESS_KEY_ID: "test",
  AWS_SECRET_ACCESS_KEY: "test",
  AWS_EC2_METADATA_DISABLED: "true",
};
