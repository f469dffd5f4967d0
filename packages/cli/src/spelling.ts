/** The number of slips between two words, for "did you mean". Two letters that have changed places count as one. */
export function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, column) => column)];
  for (let row = 0; row < a.length; row++) {
    const [above, current] = [rows[row]!, [row + 1]];
    for (let column = 0; column < b.length; column++) {
      const replaced = above[column]! + (a[row] === b[column] ? 0 : 1);
      const isSwap = a[row] === b[column - 1] && a[row - 1] === b[column];
      const swapped = isSwap ? rows[row - 1]![column - 1]! + 1 : Infinity;
      current.push(Math.min(replaced, swapped, above[column + 1]! + 1, current[column]! + 1));
    }
    rows.push(current);
  }
  return rows[a.length]![b.length]!;
}
