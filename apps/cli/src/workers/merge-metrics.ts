/**
 * Merges the workers' `/metrics` responses into one. Prometheus requires all lines of a metric to stand together, so
 * the lines are grouped by metric, and each sample gets a `worker` label that tells the workers apart.
 */
export function mergeMetrics(texts: readonly string[]): string {
  const families = new Map<string, { readonly comments: Set<string>; readonly samples: string[] }>();
  texts.forEach((text, index) => {
    const label = `worker="${index + 1}"`;
    let name = '';
    for (const line of text.split('\n').filter(Boolean)) {
      name = /^# \w+ (\S+)/.exec(line)?.[1] ?? name;
      const family = families.get(name) ?? { comments: new Set(), samples: [] };
      families.set(name, family);
      if (line.startsWith('#')) family.comments.add(line);
      // The metric's name ends at `{` if the sample has labels, and at a space if it has none.
      else family.samples.push(line.replace(/[{ ]/, (next) => (next === '{' ? `{${label},` : `{${label}} `)));
    }
  });
  return [...families.values()]
    .flatMap(({ comments, samples }) => [...comments, ...samples].map((line) => `${line}\n`))
    .join('');
}
