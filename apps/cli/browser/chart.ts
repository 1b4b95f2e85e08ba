import { element } from './dom.ts';

const POINTS = 60;
const SVG = 'http://www.w3.org/2000/svg';

/** The last minute of one figure. */
export class Chart {
  readonly figure: HTMLElement;
  readonly #values: number[] = [];
  readonly #latest = element('strong', {}, '–');
  readonly #line = document.createElementNS(SVG, 'polyline');
  readonly #area = document.createElementNS(SVG, 'polygon');

  constructor(caption: string) {
    const svg = document.createElementNS(SVG, 'svg');
    svg.setAttribute('viewBox', `0 0 ${POINTS - 1} 1`);
    svg.setAttribute('preserveAspectRatio', 'none');
    svg.ariaHidden = 'true';
    svg.append(this.#area, this.#line);
    this.figure = element('figure', { className: 'card' }, element('figcaption', {}, caption), this.#latest, svg);
  }

  add(value: number): void {
    const values = this.#values;
    if (values.push(value) > POINTS) values.shift();
    const [top, left] = [Math.max(1, ...values), POINTS - values.length];
    const points = values.map((each, at) => `${left + at},${1 - each / top}`).join(' ');
    this.#line.setAttribute('points', points);
    this.#area.setAttribute('points', `${left},1 ${points} ${POINTS - 1},1`);
    this.#latest.textContent = Math.round(value).toLocaleString();
  }
}
