// Works on JSON as text, because `JSON.parse` rounds numbers past 2^53 and reorders some keys.

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],:]|[^\s"{}[\],:]+/g;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/**
 * Like `JSON.parse`, but each number becomes the string that spells it.
 * @param {string} json
 * @returns {unknown}
 */
export function parseExactly(json) {
  return JSON.parse(json.replace(STRING_OR_NUMBER, (token) => (token.startsWith('"') ? token : `"${token}"`)));
}

/**
 * The text of each object in the array that a top-level `key` holds.
 * @param {string} json
 * @param {string} key
 */
export function objectsUnder(json, key) {
  const objects = [];
  let [depth, start, member] = [0, 0, ""];
  for (const { 0: token, index } of json.matchAll(TOKEN)) {
    if (token === "{" || token === "[") {
      if (depth++ === 2) start = index;
    } else if (token === "}" || token === "]") {
      if (--depth === 2 && member === `"${key}"`) objects.push(json.slice(start, index + 1));
    } else if (depth === 1 && token.startsWith('"')) {
      member = token;
    }
  }
  return objects;
}

/**
 * The same tokens, a value to a line.
 * @param {string} json
 */
export function indented(json) {
  let [text, depth, isEmpty] = ["", 0, false];
  const newLine = () => `\n${"  ".repeat(depth)}`;
  for (const [token] of json.matchAll(TOKEN)) {
    const closes = token === "}" || token === "]";
    if (closes) depth--;
    if (closes !== isEmpty) text += newLine();
    text += token;
    isEmpty = token === "{" || token === "[";
    if (isEmpty) depth++;
    else if (token === ",") text += newLine();
    else if (token === ":") text += " ";
  }
  return text;
}
