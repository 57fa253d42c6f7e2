export const code = text => `\`${text}\``;

export function table(head, rows) {
  const line = cells => `| ${cells.map(cell => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [head, head.map(() => "---"), ...rows].map(line).join("\n");
}

/** Text that was written for a terminal: its flags become code, and Markdown's marks stay as they are. */
export function prose(text) {
  return text.replace(/(?<=^|\s)--[\w…-]+|\S*(?:[<*^]|\{")\S*?(?=[,.]?(?:\s|$))/g, code);
}
