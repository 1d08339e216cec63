/** A part of the page around the grid. Its elements last, so that an update keeps the focus. */
export interface Panel {
  element: HTMLElement;
  update(): void;
}
