/** In lower case as DuckDB sees names: only ASCII letters change. */
export function fold(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Names for columns: an empty one gets its position, and a repeat gets a number, as DuckDB gives them. */
export function uniqueNames(names: string[]): string[] {
  const written = new Set(names.map(fold));
  const taken = new Set<string>();
  const lastNumbers = new Map<string, number>();
  return names.map((given, position) => {
    const stem = given || `column${position}`;
    let name = stem;
    while (taken.has(fold(name)) || (name !== given && written.has(fold(name)))) {
      const number = (lastNumbers.get(stem) ?? 0) + 1;
      lastNumbers.set(stem, number);
      name = `${stem}_${number}`;
    }
    taken.add(fold(name));
    return name;
  });
}
