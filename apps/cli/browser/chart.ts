import { element } from './dom.ts';

const MAX_POINTS = 60;
const SVG_NAMESPACE = 'http://www.w3.org/2000/svg';

/** A small line chart of one number. It gets a value each second, so it shows the last minute. */
export class Chart {
  readonly figure: HTMLElement;
  readonly #values: number[] = [];
  readonly #latest = element('strong', {}, '–');
  readonly #line = document.createElementNS(SVG_NAMESPACE, 'polyline');
  readonly #area = document.createElementNS(SVG_NAMESPACE, 'polygon');

  constructor(caption: string) {
    const svg = document.createElementNS(SVG_NAMESPACE, 'svg');
    svg.setAttribute('viewBox', `0 0 ${MAX_POINTS - 1} 1`);
    svg.setAttribute('preserveAspectRatio', 'none');
    svg.ariaHidden = 'true';
    svg.append(this.#area, this.#line);
    this.figure = element('figure', { className: 'card' }, element('figcaption', {}, caption), this.#latest, svg);
  }

  add(value: number): void {
    const values = this.#values;
    values.push(value);
    if (values.length > MAX_POINTS) values.shift();
    const maxValue = Math.max(1, ...values);
    // The newest value is at the right edge, so a chart that is not full yet starts further to the right.
    const left = MAX_POINTS - values.length;
    // Each point is `x,y`. In this SVG, y is 0 at the top and 1 at the bottom.
    const points = values.map((point, index) => `${left + index},${1 - point / maxValue}`).join(' ');
    this.#line.setAttribute('points', points);
    this.#area.setAttribute('points', `${left},1 ${points} ${MAX_POINTS - 1},1`);
    this.#latest.textContent = Math.round(value).toLocaleString();
  }
}
