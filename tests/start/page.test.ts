import { startSimulator } from '@shardyard/simulator';
import type { Browser, Locator, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { openBrowser, skipsBrowserTests } from './browser.ts';
import { descendantsOf, launch, scratchFolder, sendAction } from './launch.ts';

const PNG =
  'iVBORw0KGgoAAAANSUhEUgAAAGAAAABAAQMAAADf+uBNAAAAA1BMVEXmfiJuyYRUAAAAEElEQVR42mNgGAWjYBSQCwADQAAB8oOzpwAAAABJRU5ErkJggg==';
const SERVICES = ['rest', 'identify-queue', 'gateway', 'cache', 'handler'];

describe.skipIf(skipsBrowserTests)('in Chromium', () => {
  let browser: Browser;
  let page: Page;
  const pageProblems: string[] = [];

  const lastMessage = () => page.getByRole('article').last();
  const lastAnswer = () => page.locator('.from-bot').last();
  const figure = (name: string) => page.locator(`dt:text-is("${name}") + dd`).innerText();
  const type = async (text: string) => {
    await page.getByRole('combobox', { name: 'Message' }).fill(text);
    await page.keyboard.press('Enter');
  };
  const ask = async (text: string) => {
    const answers = page.locator('.from-bot');
    const answer = answers.nth(await answers.count());
    await type(text);
    await answer.locator('.content, .row button, select').first().waitFor();
    return answer;
  };

  /** Gives a suite a running system, and the page that shows it. */
  function useSystemWithPage(
    files: Record<string, string> = {},
    env: () => Promise<Record<string, string>> = async () => ({}),
  ) {
    const system = {} as Awaited<ReturnType<typeof launch>>;
    let folder: ReturnType<typeof scratchFolder>;
    beforeAll(async () => {
      folder = scratchFolder(files);
      Object.assign(system, await launch(folder.path, await env()));
      page = await browser.newPage({ viewport: { width: 1280, height: 820 }, colorScheme: 'dark' });
      page.setDefaultTimeout(45_000);
      page.on('pageerror', (error) => pageProblems.push(error.message));
      page.on('console', (line) => /Content Security|Trusted/.test(line.text()) && pageProblems.push(line.text()));
      page.on('request', (request) => request.url().startsWith(system.url) || pageProblems.push(request.url()));
      await page.goto(system.url);
      await page.getByText('Healthy', { exact: true }).waitFor();
    });
    afterAll(async () => {
      await page?.close();
      await system.child?.stop();
      folder.remove();
    });
    return system;
  }

  beforeAll(async () => {
    browser = await openBrowser();
  });
  afterEach(() => expect(pageProblems.splice(0)).toEqual([]));
  afterAll(() => browser?.close());

  describe('the demo of the example bot', () => {
    const system = useSystemWithPage();

    test('ping and /ping are answered through five processes and a real Redis', async () => {
      const commands = descendantsOf(system.child.pid).map(({ command }) => command);
      for (const name of SERVICES) expect(commands).toContainEqual(expect.stringMatching(`cli.js ${name}$`));
      expect(commands).toContainEqual(expect.stringMatching(/(redis|valkey)-server/));
      expect(system.child.output).toContain('DISCORD_TOKEN is not set');

      await page.getByText('It also answers ping').waitFor();
      await page.keyboard.type('ping\n');
      await expect.poll(() => lastAnswer().locator('.content').innerText()).toBe('pong');
      expect(await (await ask('/ping')).locator('.content').innerText()).toBe('Pong!');
    });

    test('the keyboard picks a command from the list, and /serverinfo shows an embed from the cache', async () => {
      await page.keyboard.type('/');
      const names = await page.getByRole('option').locator('strong').allInnerTexts();
      expect(names).toEqual(['/ping', '/poll', '/roll', '/serverinfo']);
      for (const key of ['ArrowUp', 'Tab', 'Enter']) await page.keyboard.press(key);
      const embed = await page.locator('.embed').innerText();
      expect(embed).toMatch(/The Shardyard demo\s+Owner\s+@You\s+Created\s+.*20\d\d\s+Members\s+11\s/);
    });

    test('ticking a role makes the bot log the change', async () => {
      await page.getByLabel('Artist').check();
      await page.getByLabel('Artist').uncheck();
      await expect.poll(() => page.getByRole('log').innerText()).toMatch(/@You gained @Artist.*@You lost @Artist/s);
    });

    test('a poll counts the click on a button, which keeps the focus', async () => {
      const poll = await ask('/poll question: Deploy on Friday? answers: Of course, Never');
      await poll.getByRole('button', { name: 'Of course' }).press('Enter');
      await expect.poll(() => poll.innerText()).toMatch(/Deploy on Friday\?.*Of course: 1.*Never: 0/s);
      expect(await page.locator(':focus').innerText()).toBe('Of course');
    });

    test('killing every process loses no ping, answers none twice and costs no identify', async () => {
      await expect.poll(() => figure('Answered')).not.toBe('0');
      const killable = [...SERVICES, 'redis'];
      for (const name of killable) await page.getByRole('button', { name: `Kill ${name}` }).click();
      const restarted = page.getByRole('row', { name: /ready \d+ 1 / });
      await expect.poll(() => restarted.count()).toBe(killable.length);
      await page.getByText('Healthy', { exact: true }).waitFor();
      if (process.env.SCREENSHOT) {
        await page.waitForTimeout(25_000);
        await page.screenshot({ path: process.env.SCREENSHOT });
      }
      await page.getByLabel('A crowd says').uncheck();
      await expect.poll(async () => (await figure('Answered')) === (await figure('Pings'))).toBe(true);
      expect(await Promise.all(['Lost', 'Doubled', 'Dropped', 'Identifies'].map(figure))).toEqual(['0', '0', '0', '2']);
      expect(await figure('Resumes')).not.toBe('0');
    }, 180_000);

    test('options are checked, and the answer during a cooldown is ephemeral', async () => {
      await type('/roll sides: many');
      await expect.poll(() => page.getByRole('alert').innerText()).toContain('needs a whole number');
      expect(await page.getByRole('combobox').inputValue()).toBe('/roll sides: many');
      for (let use = 0; use < 3; use++) expect(await (await ask('/roll 2')).innerText()).toMatch(/You rolled [12]\./);
      expect(await (await ask('/roll 2')).innerText()).toContain('Only you can see this');
    });

    test("the task has set the bot's activity", async () => {
      await expect.poll(() => page.locator('#activity').innerText()).toMatch(/In \d+ servers/);
    });

    test('what is typed stays text, also when the bot repeats it', async () => {
      const hostile = '<img src=x onerror=alert(1)><script>alert(1)</script> &amp; 🎉';
      await type(`**a** ${hostile}`);
      await expect.poll(() => lastMessage().locator('.content').innerText()).toBe(`**a** ${hostile}`);
      const poll = await ask(`/poll question: ${hostile} answers: <b>1</b>, <i>2</i>`);
      expect(await poll.locator('.embed strong').innerText()).toBe(hostile);
      expect(await poll.locator('.row button').allInnerTexts()).toEqual(['<b>1</b>', '<i>2</i>']);
      expect(await page.getByRole('log').locator('img, script, b, i').count()).toBe(0);
    });
  });

  describe("the demo of the user's own bot", () => {
    const module = `export default (bot) => {
      const row = (component) => [{ type: 1, components: [component] }];
      const options = [{ label: 'Tea', value: 'tea' }, { label: 'Coffee', value: 'coffee' }];
      bot.command({ name: 'order', description: 'Order' }, () => ({
        components: row({ type: 3, custom_id: 'drink', placeholder: 'Drink', options }),
      }));
      bot.select('drink', ({ values, showModal }) => showModal({
        custom_id: 'cup:' + values[0],
        title: 'Whose cup?',
        components: row({ type: 4, custom_id: 'name', label: 'Name', style: 1 }),
      }));
      bot.modal('cup:{drink}', ({ params, fields }) => params.drink + ' for ' + fields.name);

      const files = [{ name: 'dot.png', data: Buffer.from('${PNG}', 'base64') }, { name: 'menu.txt', data: 'Tea' }];
      const [dot, remote] = [{ url: 'attachment://dot.png' }, { url: 'https://cdn.invalid/a.png' }];
      bot.command({ name: 'photo', description: 'a' }, () => ({ files, embeds: [{ description: 'Ours', image: dot, thumbnail: remote }] }));
      bot.command({ name: 'card', description: 'a' }, () => ({ files, flags: 32768, components: [{ type: 17, accent_color: 0xff8800, components: [
        { type: 9, components: [{ type: 10, content: '## Menu\\nFresh **today**\\n-# Until noon' }], accessory: { type: 11, media: dot } },
        { type: 14 },
        { type: 12, items: [{ media: dot }, { media: remote }] },
        { type: 13, file: { url: 'attachment://menu.txt' } },
        ...row({ type: 5, custom_id: 'guest', placeholder: 'Guest' }),
      ] }] }));
      const label = (label, component) => ({ type: 18, label, component: { custom_id: label, ...component } });
      bot.select('guest', ({ values, showModal }) => showModal({ custom_id: 'guest:' + values[0], title: 'Guest', components: [
        label('Drink', { type: 3, options, required: false }), label('Note', { type: 19 }), label('Vegan', { type: 23 }),
      ] }));
      bot.modal('guest:{id}', async ({ params, data: { data } }) => {
        const [drink, note, vegan] = data.components.map(({ component }) => component);
        const text = await (await fetch(data.resolved.attachments[note.values[0]].url)).text();
        return '<@' + params.id + '> ' + JSON.stringify([drink.values, text, vegan.value]);
      });

      bot.on('GUILD_MEMBER_ADD', async ({ data, cache, send, rest }) => {
        const channelId = (await cache.guilds.get(data.guild_id)).system_channel_id;
        await rest.addReaction(channelId, (await send(channelId, 'Welcome, <@' + data.user.id + '>')).id, '👍');
      });
      bot.on('MESSAGE_CREATE', ({ data, reply }) => data.content === 'ping' && reply('pong'));
    };`;
    useSystemWithPage({
      'bot/order.mjs': module,
      '.env': 'DISCORD_INTENTS=GUILDS,GUILD_MEMBERS,GUILD_MESSAGES,DIRECT_MESSAGES',
    });
    const loadedImages = (message: Locator) =>
      message.locator('img').evaluateAll((images) => images.filter((image) => image.naturalWidth > 0).length);

    test('selects and modals work, and no pings are sent', async () => {
      await (await ask('/order')).getByLabel('Drink').selectOption('Coffee');
      await page.getByRole('dialog').getByLabel('Name').fill('Ada');
      await page.keyboard.press('Enter');
      await expect.poll(() => lastAnswer().innerText()).toContain('coffee for Ada');
      expect(await figure('Pings')).toBe('0');
    });

    test('uploaded images are shown once, and an image on another site is not loaded', async () => {
      const photo = await ask('/photo');
      await expect.poll(() => loadedImages(photo)).toBe(1);
      expect(await photo.innerText()).toMatch(/menu\.txt \(3 bytes\).*Image not loaded: https:\/\/cdn\.invalid/s);
    });

    test('Components V2 are drawn, and a modal takes an upload and an empty optional select', async () => {
      const card = await ask('/card');
      await expect.poll(() => loadedImages(card)).toBe(2);
      expect(await card.locator('.container .heading-2').innerText()).toBe('Menu');
      await card.getByLabel('Guest').selectOption('You');
      const dialog = page.getByRole('dialog');
      await dialog
        .getByLabel('Note')
        .setInputFiles({ name: 'a.txt', mimeType: 'text/plain', buffer: Buffer.from('café') });
      await dialog.getByLabel('Vegan').check();
      await dialog.getByRole('button', { name: 'Submit' }).click();
      await expect.poll(() => lastAnswer().innerText()).toContain('@You [[],"café",true]');
    });

    test("a member joins, and the visitor adds to the bot's reaction and takes that back", async () => {
      await page.getByRole('button', { name: 'Let a member join' }).click();
      await expect.poll(() => page.getByRole('log').innerText()).toMatch(/→ (.+) joined the server.*Welcome, @\1/s);
      for (const name of ['👍 1', '👍 2']) await page.getByRole('button', { name }).click();
      await page.getByRole('button', { name: '👍 1' }).waitFor();
      // The warning about the intent for reactions takes room from the chat, which must still show its end.
      await page.getByText('Add GUILD_MESSAGE_REACTIONS').waitFor();
      const hiddenPx = () =>
        page.locator('#scroller').evaluate((box) => box.scrollHeight - box.scrollTop - box.clientHeight);
      await expect.poll(hiddenPx).toBeLessThan(2);
    });

    test('the bot has only its own intents, so ping is not suggested and works only in a DM', async () => {
      await type('ping');
      await expect.poll(() => page.getByRole('alert').innerText()).toContain('Add MESSAGE_CONTENT to DISCORD_INTENTS');
      await page.getByRole('button', { name: 'DM', exact: true }).click();
      await expect.poll(() => page.getByRole('article').count()).toBe(0);
      expect(await (await ask('ping')).locator('.content').innerText()).toBe('pong');
      expect(await page.locator('#welcome').innerText()).toBe("Type / to see the bot's commands.");
      expect(await page.getByLabel('A crowd says').isVisible()).toBe(false);
      await page.getByRole('button', { name: '#general' }).click();
      await expect.poll(() => lastMessage().locator('.content').innerText()).toBe('ping');
    });
  });

  describe('a real bot', () => {
    let simulator: Awaited<ReturnType<typeof startSimulator>>;
    afterAll(() => simulator.close());
    const system = useSystemWithPage({ 'bot/quiet.mjs': 'export default () => {};' }, async () => {
      simulator = await startSimulator();
      return { DISCORD_TOKEN: simulator.token, DISCORD_API_URL: simulator.apiUrl };
    });

    test('has a page that shows the status and accepts no actions', async () => {
      expect([await figure('Shards ready'), await figure('Guilds')]).toEqual(['1 / 1', '3']);
      expect(await page.getByRole('button').count()).toBe(0);
      expect((await sendAction(system.url, { kind: 'kill', name: 'gateway' })).status).toBe(404);
    });
  });
});
