/** Matches a `# HELP name …` or `# TYPE name …` line. The group is the metric's name. */
const METRIC_HEADING = /^# \w+ (\S+)/;
/** In a sample, the metric's name ends at `{` if the sample has labels, and at a space if it has none. */
const END_OF_NAME = /[{ ]/;

function addLabel(sample: string, label: string): string {
  return sample.replace(END_OF_NAME, (character) => (character === '{' ? `{${label},` : `{${label}} `));
}

/**
 * Merges the workers' `/metrics` responses into one. Prometheus requires all lines of a metric to stand together, so
 * the lines are grouped by metric, and each sample gets a `worker` label that tells the workers apart.
 */
export function mergeMetrics(texts: readonly string[]): string {
  const families = new Map<string, { readonly comments: Set<string>; readonly samples: string[] }>();
  texts.forEach((text, index) => {
    // Workers are numbered from 1, as in the log.
    const label = `worker="${index + 1}"`;
    let name = '';
    for (const line of text.split('\n').filter(Boolean)) {
      name = METRIC_HEADING.exec(line)?.[1] ?? name;
      const family = families.get(name) ?? { comments: new Set(), samples: [] };
      families.set(name, family);
      if (line.startsWith('#')) family.comments.add(line);
      else family.samples.push(addLabel(line, label));
    }
  });
  return [...families.values()]
    .flatMap(({ comments, samples }) => [...comments, ...samples].map((line) => `${line}\n`))
    .join('');
}
