/** Joins the workers' Prometheus texts. A metric's lines must stay together, so each sample gets a `worker` label. */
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
      else family.samples.push(line.replace(/[{ ]/, (next) => (next === '{' ? `{${label},` : `{${label}} `)));
    }
  });
  return [...families.values()]
    .flatMap(({ comments, samples }) => [...comments, ...samples].map((line) => `${line}\n`))
    .join('');
}
