import type { APIEmbed } from 'discord-api-types/v10';
import type { ChatView } from '../src/start-page/views.ts';
import { type Child, element } from './dom.ts';
import { drawMarkup, type Names } from './markup.ts';
import type { Component } from './modal.ts';
import { sendAction } from './send-action.ts';

// https://discord.com/developers/docs/resources/message#message-object-message-flags
const EPHEMERAL_FLAG = 64;
const LOADING_FLAG = 128;
// https://discord.com/developers/docs/components/reference#component-object-component-types
const ACTION_ROW = 1;
const BUTTON = 2;
/** The CSS classes for Discord's button styles Primary (1), Success (3) and Danger (4). */
const BUTTON_CLASSES: Readonly<Record<number, string>> = { 1: 'primary', 3: 'good', 4: 'bad' };

const paragraph = (text: string | undefined, names: Names): Child =>
  text && element('div', { className: 'content' }, ...drawMarkup(text, names));

function drawEmbed({ author, title, description, fields = [], footer, color }: APIEmbed, names: Names): Child {
  const drawnFields = fields.map(({ name, value, inline }) =>
    element('div', { className: inline ? 'inline' : '' }, element('strong', {}, name), paragraph(value, names)),
  );
  const embed = element(
    'div',
    { className: 'embed' },
    author && element('span', { className: 'muted' }, author.name),
    title && element('strong', {}, ...drawMarkup(title, names)),
    paragraph(description, names),
    fields.length > 0 && element('div', { className: 'fields' }, ...drawnFields),
    footer && element('span', { className: 'muted' }, footer.text),
  );
  // Discord gives the colour as a number, and CSS needs `#rrggbb`.
  if (color) embed.style.borderColor = `#${color.toString(16).padStart(6, '0')}`;
  return embed;
}

function drawComponent(component: Component, messageId: string, names: Names): Child {
  const { type, custom_id: customId = '', label, emoji, options, components, accessory, style = 0 } = component;
  if (components) {
    const inner = [...components, ...(accessory ? [accessory] : [])];
    const className = type === ACTION_ROW ? 'row' : '';
    return element('div', { className }, ...inner.map((child) => drawComponent(child, messageId, names)));
  }
  if (type !== BUTTON && !customId) return paragraph(component.content, names);
  // The demo disables link buttons, and the select menus whose options Discord would supply (users, roles, channels).
  const disabled = component.disabled === true || !customId || (type !== BUTTON && !options);
  if (type === BUTTON) {
    const onclick = (): void => void sendAction({ kind: 'component', messageId, customId });
    const className = BUTTON_CLASSES[style] ?? '';
    return element('button', { disabled, onclick, className }, [emoji?.name, label].join(' ').trim());
  }
  const ariaLabel = component.placeholder ?? 'Make a selection';
  const select = element(
    'select',
    { disabled, ariaLabel },
    element('option', { disabled: true, selected: true }, ariaLabel),
    ...(options ?? []).map(({ label, value }) => element('option', { value }, label)),
  );
  select.onchange = () => void sendAction({ kind: 'component', messageId, customId, values: [select.value] });
  return select;
}

/** Draws one chat message, with its embeds, attachments and components. */
export function drawMessage(message: ChatView['messages'][number], names: Names): HTMLElement {
  const { id, author, content, flags = 0, typed, embeds, attachments, components = [] } = message;
  const name = author.global_name ?? author.username;
  const time = new Date(message.timestamp).toLocaleTimeString(undefined, { timeStyle: 'short' });
  const details = [time, (flags & EPHEMERAL_FLAG) !== 0 && 'Only you can see this'];
  const body = element(
    'div',
    {},
    typed && element('small', { className: 'used', title: typed }, `You used ${typed}`),
    element('strong', {}, name),
    element('small', {}, details.filter(Boolean).join(' · ')),
    (flags & LOADING_FLAG) !== 0 && element('div', { className: 'muted' }, 'is thinking…'),
    author.bot ? paragraph(content, names) : element('div', { className: 'content' }, content),
    ...embeds.map((embed) => drawEmbed(embed, names)),
    ...attachments.map(({ filename, size }) => element('div', { className: 'embed' }, `${filename} (${size} bytes)`)),
    ...(components as readonly Component[]).map((component) => drawComponent(component, id, names)),
  );
  const avatar = element('div', { className: 'avatar', ariaHidden: 'true' }, [...name][0]);
  return element('article', { className: author.bot ? 'message from-bot' : 'message' }, avatar, body);
}
