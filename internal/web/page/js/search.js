// This file sorts and searches names.

/** Compares names in natural order: ch2 before ch10. */
export const compareNatural = new Intl.Collator(undefined, { numeric: true }).compare;

/** Returns a predicate for texts that contain every word of a search. */
export function searchMatcher(search) {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return (text) => words.every((word) => text.toLowerCase().includes(word));
}
