import { createHash } from 'node:crypto';
import type { APIUser } from 'discord-api-types/v10';
import type { Settings } from '../options.ts';
import { botId } from './snowflakes.ts';

/** A bot, or a person who authorised the application through OAuth. */
export interface Account {
  readonly kind: 'Bot' | 'Bearer';
  /** For a bot this is also its application id. */
  readonly id: string;
  readonly token: string;
  user: APIUser;
}

/** The bots and OAuth users that can authenticate, with their tokens. */
export class Accounts {
  readonly main: Account;
  readonly bots: readonly Account[];
  readonly #seed: number;
  readonly #byAuthorization = new Map<string, Account>();
  #secretCount = 0;

  constructor({ seed, extraBots }: Settings) {
    this.#seed = seed;
    this.main = this.#addBot(0);
    this.bots = [this.main, ...Array.from({ length: extraBots }, (_, index) => this.#addBot(index + 1))];
  }

  /** Finds the account for a whole Authorization header, such as `Bot <token>`. */
  find(authorization: string): Account | undefined {
    return this.#byAuthorization.get(authorization);
  }

  addBearer(user: APIUser): Account {
    return this.#add({ kind: 'Bearer', id: user.id, token: this.secret(30), user });
  }

  revoke(token: string): void {
    this.#byAuthorization.delete(`Bot ${token}`);
    this.#byAuthorization.delete(`Bearer ${token}`);
  }

  /** Returns a new token-like string of at most 86 characters. The same seed gives the same sequence. */
  secret(length: number): string {
    const digest = createHash('sha512').update(`${this.#seed}:${this.#secretCount}`).digest('base64url');
    this.#secretCount++;
    return digest.slice(0, length);
  }

  #add(account: Account): Account {
    this.#byAuthorization.set(`${account.kind} ${account.token}`, account);
    return account;
  }

  #addBot(index: number): Account {
    const id = botId(index);
    // A bot token has three parts with dots between them. The first part is the bot's id in base64.
    const token = `${Buffer.from(id).toString('base64url')}.G${this.secret(5)}.${this.secret(38)}`;
    const username = index === 0 ? 'Simulated Bot' : `Simulated Bot ${index + 1}`;
    const user = { id, username, discriminator: '4242', global_name: null, avatar: null, bot: true };
    return this.#add({ kind: 'Bot', id, token, user });
  }
}
