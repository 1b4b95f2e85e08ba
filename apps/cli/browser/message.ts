import type { APIEmbed } from 'discord-api-types/v10';
import type { MessageView } from '../src/start-page/views.ts';
import type { Component } from './component.ts';
import { type Child, element, withAccent } from './dom.ts';
import { drawMarkup, drawParagraph } from './markup.ts';
import { Media } from './media.ts';
import { drawComponent } from './message-components.ts';
import { sendAction } from './send-action.ts';

// https://discord.com/developers/docs/resources/message#message-object-message-flags
const EPHEMERAL_FLAG = 64;
const LOADING_FLAG = 128;
const COMPONENTS_V2_FLAG = 32_768;
const USER_JOIN_TYPE = 7;
const OFFERED_EMOJIS = ['👍', '⭐', '🎉'];

function drawEmbed(embed: APIEmbed, media: Media): Child {
  const { author, title, description, fields = [], footer, color, image, thumbnail } = embed;
  const drawnFields = fields.map(({ name, value, inline }) =>
    element('div', { className: inline ? 'inline' : '' }, element('strong', {}, name), drawParagraph(value)),
  );
  const text = element(
    'div',
    {},
    author && element('span', { className: 'muted' }, author.name),
    title && element('strong', {}, ...drawMarkup(title)),
    drawParagraph(description),
    fields.length > 0 && element('div', { className: 'fields' }, ...drawnFields),
  );
  const drawn = element(
    'div',
    { className: 'embed' },
    element(
      'div',
      { className: 'section' },
      text,
      thumbnail && element('div', { className: 'thumbnail' }, media.drawImage(thumbnail.url)),
    ),
    image && media.drawImage(image.url),
    footer && element('span', { className: 'muted' }, footer.text),
  );
  return withAccent(drawn, color);
}

function drawReactions({ id: messageId, reactions = [] }: MessageView): Child[] {
  const button = (emoji: string, ariaLabel: string, text: string): Child =>
    element('button', { ariaLabel, onclick: () => void sendAction({ kind: 'reaction', messageId, emoji }) }, text);
  const existing = reactions.map(({ emoji: { id, name }, count }) => {
    const text = `${id ? `:${name}:` : name} ${count}`;
    return button(id ? `${name}:${id}` : `${name}`, text, text);
  });
  const offered = OFFERED_EMOJIS.map((emoji) => button(emoji, `React with ${emoji}`, emoji));
  return [
    existing.length > 0 && element('div', { className: 'row reactions' }, ...existing),
    element('div', { className: 'react' }, ...offered),
  ];
}

/** Draws one chat message, with its embeds, attachments, components and reactions. */
export function drawMessage(message: MessageView): HTMLElement {
  const { id, author, content, flags = 0, typed, components = [] } = message;
  const name = author.global_name ?? author.username;
  if (message.type === USER_JOIN_TYPE)
    return element('p', { className: 'notice muted' }, `→ ${name} joined the server.`);
  const time = new Date(message.timestamp).toLocaleTimeString(undefined, { timeStyle: 'short' });
  const isEphemeral = (flags & EPHEMERAL_FLAG) !== 0;
  const details = [time, message.pinned && 'Pinned', isEphemeral && 'Only you can see this'];
  const media = new Media(message.attachments);
  const embeds = message.embeds.map((embed) => drawEmbed(embed, media));
  const drawnComponents = (components as readonly Component[]).map((component) => drawComponent(component, id, media));
  const body = element(
    'div',
    {},
    typed && element('small', { className: 'used', title: typed }, `You used ${typed}`),
    element('strong', {}, name),
    element('small', {}, details.filter(Boolean).join(' · ')),
    (flags & LOADING_FLAG) !== 0 && element('div', { className: 'muted' }, 'is thinking…'),
    author.bot ? drawParagraph(content) : element('div', { className: 'content' }, content),
    // With Components V2, Discord shows only the attachments that a component names.
    ...(flags & COMPONENTS_V2_FLAG ? [] : media.drawUnshown()),
    ...embeds,
    ...drawnComponents,
  );
  const reactions = isEphemeral ? [] : drawReactions(message);
  const avatar = element('div', { className: 'avatar', ariaHidden: 'true' }, [...name][0]);
  return element('article', { className: author.bot ? 'message from-bot' : 'message' }, avatar, body, ...reactions);
}
