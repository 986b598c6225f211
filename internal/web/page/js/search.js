/** Orders names as people do: ch2 before ch10. */
export const naturally = new Intl.Collator(undefined, { numeric: true }).compare;

/** Returns a test for texts that hold every word of a search. */
export function searcher(search) {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return (text) => words.every((word) => text.toLowerCase().includes(word));
}
