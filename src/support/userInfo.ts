/**
 * Percent-encodes the user and password of a URL, so that they may hold any character: all up to the last `@` is
 * theirs. What is validly encoded already keeps its meaning.
 */
export function encodeUserInfo(url: string): string {
  const [, scheme, userInfo, rest] = /^(\w+:\/\/)(.*)(@[^@]*)$/s.exec(url) ?? [];
  if (userInfo === undefined) return url;
  const [user, ...password] = userInfo.split(":");
  const parts = password.length > 0 ? [user, password.join(":")] : [user];
  return scheme + parts.map(part => encodeURIComponent(decodedIfValid(part))).join(":") + rest;
}

function decodedIfValid(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
