// Folds many names into a few groups with a common start, so that the graph stays readable.

import { compareNames, worstFirst } from "./common.js";

function commonStart(items) {
  let start = items[0].name;
  for (const { name } of items) {
    while (!name.startsWith(start)) start = start.slice(0, -1);
  }
  return start;
}

const NEXT_WORD = /^[^/_.:-]*.?/su;
const NEXT_LETTER = /^.?/su;

/** By the first of `patterns` that makes at most `most` parts. */
function split(items, most, patterns) {
  const { length } = commonStart(items);
  return patterns
    .map((next) => {
      const parts = new Map();
      for (const item of items) {
        const key = item.name.slice(length).match(next)[0];
        if (!parts.has(key)) parts.set(key, []);
        parts.get(key).push(item);
      }
      return [...parts.values()];
    })
    .find((parts) => parts.length > 1 && parts.length <= most);
}

/** At most `most` groups of items with a `name`. Those with a `severity` stay alone while there is room. */
export function group(items, most) {
  const alone = items.length <= most ? items : items.filter((it) => it.severity).sort(worstFirst).slice(0, most / 2);
  const rest = items.filter((it) => !alone.includes(it));
  const done = alone.map((it) => [it]);
  const open = rest.length ? [rest] : [];
  while (open.length) {
    const largest = open.sort((a, b) => a.length - b.length).pop();
    // Parts of words mean little, so they only break up a group that opening would not narrow.
    const patterns = commonStart(largest) === commonStart(items) ? [NEXT_WORD, NEXT_LETTER] : [NEXT_WORD];
    const parts = split(largest, most - done.length - open.length, patterns);
    if (parts) open.push(...parts);
    else done.push(largest);
  }
  return done
    .map((members) => ({ members, start: commonStart(members) }))
    .sort((a, b) => compareNames(a.start, b.start));
}
