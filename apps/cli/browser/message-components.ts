import { COMPONENT, type Component, type MediaItem } from './component.ts';
import { type Child, element, withAccent } from './dom.ts';
import { drawParagraph } from './markup.ts';
import type { Media } from './media.ts';
import { chosenIn, drawSelect } from './select.ts';
import { sendAction } from './send-action.ts';

/** The CSS classes for Discord's button styles Primary (1), Success (3) and Danger (4). */
const BUTTON_CLASSES: Readonly<Record<number, string>> = { 1: 'primary', 3: 'good', 4: 'bad' };

/** A link button has no custom id. It is disabled, because the demo leads to no other site. */
function drawButton(
  { custom_id: customId = '', label, emoji, style = 0, disabled }: Component,
  messageId: string,
): Child {
  const onclick = (): void => void sendAction({ kind: 'component', messageId, customId });
  const properties = { disabled: disabled === true || !customId, onclick, className: BUTTON_CLASSES[style] ?? '' };
  return element('button', properties, [emoji?.name, label].join(' ').trim());
}

/** A single choice is sent at once. Several are sent with a button. */
function drawMenu(component: Component, messageId: string): Child {
  const { custom_id: customId = '', placeholder = 'Make a selection' } = component;
  const select = Object.assign(drawSelect(component), { ariaLabel: placeholder });
  const send = (): void => void sendAction({ kind: 'component', messageId, customId, values: chosenIn(select) });
  if (select.multiple) {
    return element(
      'div',
      { className: 'row' },
      select,
      element('button', { disabled: select.disabled, onclick: send }, 'Choose'),
    );
  }
  select.onchange = () => select.value !== '' && send();
  return select;
}

/**
 * Draws a component of a message, with all that it contains.
 * @see https://discord.com/developers/docs/components/reference
 */
export function drawComponent(component: Component, messageId: string, media: Media): Child {
  const { accessory, items = [], file } = component;
  const children = (component.components ?? []).map((child) => drawComponent(child, messageId, media));
  const drawItem = (item: MediaItem): Child => media.drawImage(item.media?.url ?? '', item.description);
  switch (component.type) {
    case COMPONENT.actionRow:
      return element('div', { className: 'row' }, ...children);
    case COMPONENT.container:
      return withAccent(element('div', { className: 'container' }, ...children), component.accent_color);
    case COMPONENT.section:
      return element(
        'div',
        { className: 'section' },
        element('div', {}, ...children),
        accessory && drawComponent(accessory, messageId, media),
      );
    case COMPONENT.textDisplay:
      return drawParagraph(component.content);
    case COMPONENT.thumbnail:
      return element('div', { className: 'thumbnail' }, drawItem(component));
    case COMPONENT.mediaGallery:
      return element('div', { className: 'gallery' }, ...items.map(drawItem));
    case COMPONENT.file:
      return media.drawFile(file?.url ?? '');
    case COMPONENT.separator:
      return element('hr', { className: component.divider === false ? 'blank' : '' });
    case COMPONENT.button:
      return drawButton(component, messageId);
    default:
      return drawMenu(component, messageId);
  }
}
