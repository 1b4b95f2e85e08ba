import { read } from '../structure/source-files.ts';

const [, rules] = /^ACL SETUSER shardyard on >\S+ (.*)$/m.exec(read('docs/redis.md'));

/** The rules of the ACL line in docs/redis.md. */
export const DOCUMENTED_RULES = rules.split(' ');
