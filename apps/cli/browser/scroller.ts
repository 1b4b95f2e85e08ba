// Keeps the newest message in view, unless the visitor has scrolled up to read old ones.
import { byId } from './dom.ts';

const NEAR_END_PX = 40;

const scroller = byId('scroller');
let isFollowing = true;
let lastTop = 0;

export function followEnd(): void {
  isFollowing = true;
  scroller.scrollTop = scroller.scrollHeight;
}

scroller.onscroll = () => {
  const isNearEnd = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < NEAR_END_PX;
  isFollowing = isNearEnd || (isFollowing && scroller.scrollTop >= lastTop);
  lastTop = scroller.scrollTop;
};

// The end moves with a new message, with an image that loads, and with a line that appears under the chat.
const observer = new ResizeObserver(() => isFollowing && followEnd());
for (const box of [scroller, byId('messages')]) observer.observe(box);
