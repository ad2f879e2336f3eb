// Damages text at random, for the tests of parsers.

/** Words, numbers and single other characters. */
const piecesOf = (text) => text.match(/'[^']*'|\w+|[^]/gu) ?? [];

const ODD_PIECES = [
  "\0",
  "\n",
  "é",
  "😀",
  "\ud83d",
  "\\",
  "'",
  '"',
  "`",
  "__proto__",
  "constructor",
  "0",
  "99999999999",
];

/** One of `samples`, with pieces dropped, repeated, swapped, or taken from `words` or from another sample. */
export function mutated(choose, samples, words = []) {
  const pieces = piecesOf(choose.pick(samples));
  const place = () => choose.below(pieces.length);
  const stranger = () => choose.pick(choose.pick([ODD_PIECES, words, words, piecesOf(choose.pick(samples))])) ?? "";
  const changes = [
    (at) => pieces.splice(at, 1),
    (at) => pieces.splice(at, 1 + choose.below(6)),
    (at) => pieces.splice(at, 0, stranger()),
    (at) => pieces.splice(at, 1, stranger()),
    (at) => pieces.splice(at, 1, stranger()),
    (at) => pieces.splice(at, 1, pieces[place()]),
    (at) =>
      pieces.splice(
        at,
        0,
        pieces
          .slice(at, at + 1 + choose.below(4))
          .join("")
          .repeat(choose.pick([1, 1, 3, 40])),
      ),
    (at) => pieces.splice(at, 1, pieces[at]?.slice(0, choose.below(pieces[at].length))),
    (at) => pieces.splice(at),
  ];
  choose.several(1, 2, () => choose.pick(changes)(place()));
  return pieces.join("");
}
