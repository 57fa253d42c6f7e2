/**
 * Runs `work` over `items`, at most `limit` at a time. After a failure nothing new starts, and the first error is
 * thrown once all that started has ended, so no request is left in flight.
 */
export async function forEachConcurrently<T>(
  items: Iterable<T>,
  limit: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const queue = [...items];
  const errors: unknown[] = [];
  let next = 0;
  const lane = async (): Promise<void> => {
    while (next < queue.length && errors.length === 0) {
      try {
        await work(queue[next++]);
      } catch (error) {
        errors.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(limit, queue.length) }, lane));
  if (errors.length > 0) throw errors[0];
}

export function chunked<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, n) => items.slice(n * size, (n + 1) * size));
}

/** For a promise that is awaited later: keeps an early rejection from counting as unhandled. */
export function awaitedLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

/** Reads up to `limit` sources at once and yields their values as they come. */
export async function* merged<T>(sources: readonly AsyncIterable<T>[], limit: number): AsyncGenerator<T> {
  const waiting = [...sources];
  const arrived: Promise<[AsyncIterator<T>, IteratorResult<T>]>[] = [];
  let wake = (): void => {};
  let reading = 0;
  const pull = (iterator: AsyncIterator<T>): void => {
    const next = iterator.next().then((result): [AsyncIterator<T>, IteratorResult<T>] => [iterator, result]);
    const arrive = (): void => (arrived.push(next), wake());
    next.then(arrive, arrive);
  };
  for (;;) {
    for (; reading < limit && waiting.length > 0; reading++) pull(waiting.shift()![Symbol.asyncIterator]());
    if (reading === 0) return;
    if (arrived.length === 0) await new Promise<void>(resolve => (wake = resolve));
    const [iterator, result] = await arrived.shift()!;
    if (result.done) {
      reading--;
    } else {
      pull(iterator);
      yield result.value;
    }
  }
}
