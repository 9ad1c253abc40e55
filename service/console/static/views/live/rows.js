// CSS alone would fill each row, and leave the fourth of four tiles on a row of its own.

const LEAST_TILE_PX = 225;

/**
 * Spread the tiles over the fewest rows, as evenly as their number allows.
 * @param {HTMLElement} tiles
 * @param {AbortSignal} signal
 */
export function inEvenRows(tiles, signal) {
  const observer = new ResizeObserver(() => requestAnimationFrame(arrange));
  function arrange() {
    const left = /** @type {HTMLElement[]} */ ([...tiles.children]);
    const mostInRow = Math.max(1, Math.floor(tiles.clientWidth / LEAST_TILE_PX));
    for (let rows = Math.ceil(left.length / mostInRow); rows > 0; rows--) {
      const row = left.splice(0, Math.ceil(left.length / rows));
      for (const tile of row) tile.style.setProperty("--in-row", String(row.length));
    }
  }
  observer.observe(tiles);
  signal.addEventListener("abort", () => observer.disconnect());
  return tiles;
}
