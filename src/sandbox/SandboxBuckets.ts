export interface SandboxFile {
  readonly body: Buffer;
  readonly contentType: string;
}

/** Fills and reads the sandbox's buckets over plain HTTP. It shares no code with the transfer, so it can judge one. */
export class SandboxBuckets {
  readonly #url: string;

  constructor(url: string) {
    this.#url = url;
  }

  async put(bucket: string, key: string, { body, contentType }: SandboxFile): Promise<void> {
    const request = { method: "PUT", headers: { "content-type": contentType }, body: new Uint8Array(body) };
    await (await this.#fetch(objectPath(bucket, key), request)).arrayBuffer();
  }

  /** Every object in the bucket, by key. */
  async files(bucket: string): Promise<Map<string, SandboxFile>> {
    const files = new Map<string, SandboxFile>();
    for (let after = "", more = true; more;) {
      const page = await (await this.#fetch(`${bucket}?list-type=2&start-after=${encodeURIComponent(after)}`)).text();
      for (const [, escaped] of page.matchAll(/<Key>(.*?)<\/Key>/gs)) {
        after = escaped.replace(/&(\w+);/g, (entity, name: string) => XML_ENTITIES[name] ?? entity);
        const reply = await this.#fetch(objectPath(bucket, after));
        const body = Buffer.from(await reply.arrayBuffer());
        files.set(after, { body, contentType: reply.headers.get("content-type") ?? "" });
      }
      more = page.includes("<IsTruncated>true<");
    }
    return files;
  }

  async #fetch(path: string, request?: RequestInit): Promise<Response> {
    const reply = await fetch(`${this.#url}/${path}`, request);
    if (!reply.ok) throw new Error(`The sandbox's S3 answered ${path} with HTTP ${reply.status}.`);
    return reply;
  }
}

const XML_ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

function objectPath(bucket: string, key: string): string {
  return [bucket, ...key.split("/")].map(encodeURIComponent).join("/");
}
