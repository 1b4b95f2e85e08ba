// The users, roles and channels of the visitor's guild, which mentions and select menus show by name.
import type { ChatView } from '../src/start-page/views.ts';

export let directory: ChatView['directory'] = { users: [], roles: [], channels: [] };

export function setDirectory(latest: ChatView['directory']): void {
  directory = latest;
}

export function nameOf(id: string): string {
  return (
    Object.values(directory)
      .flat()
      .find((entry) => entry.id === id)?.name ?? id
  );
}
