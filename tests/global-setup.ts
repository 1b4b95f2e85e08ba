import { build } from 'tsdown';

/** Tests run the services as users do, from the build. */
export default async function setup() {
  await build({});
}
