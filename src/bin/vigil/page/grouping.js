// Folds many names into a few groups with a common start, so that the graph stays readable.

import { worstFirst } from "./common.js";

function commonStart(items) {
  let start = items[0].name;
  for (const { name } of items) {
    while (!name.startsWith(start)) start = start.slice(0, -1);
  }
  return start;
}

/** By the next word of their names, or if that makes more than `most` parts, by the next letter. */
function split(items, most) {
  const { length } = commonStart(items);
  return [/^[^/_.:-]*.?/su, /^.?/su]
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
    const parts = split(largest, most - done.length - open.length);
    if (parts) open.push(...parts);
    else done.push(largest);
  }
  return done
    .map((members) => ({ members, start: commonStart(members) }))
    .sort((a, b) => a.start.localeCompare(b.start, "en", { numeric: true }));
}
