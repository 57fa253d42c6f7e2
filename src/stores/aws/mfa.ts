export interface MfaQuestion {
  /** The device's ARN or serial number. */
  readonly serial: string;
  readonly profile: string;
  /** STS has just refused a code. */
  readonly isRepeat: boolean;
}

/** Resolves to the code, or to undefined if nobody can or will answer. */
export type MfaPrompt = (question: MfaQuestion) => Promise<string | undefined>;

let prompt: MfaPrompt | undefined;
let lastTurn: Promise<unknown> = Promise.resolve();

/** A process has one terminal, and the CLI offers it here. Without this, nothing asks. */
export function askForMfaCodesWith(ask: MfaPrompt): void {
  prompt = ask;
}

/** Questions wait for their turn, since both sides may have one. */
export function askForMfaCode(question: MfaQuestion): Promise<string | undefined> {
  const ask = async (): Promise<string | undefined> => prompt?.(question);
  const turn = lastTurn.then(ask, ask);
  lastTurn = turn;
  return turn;
}
