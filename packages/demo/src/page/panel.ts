/** What a tab's code returns: it is told whenever the tab comes into view or leaves it. */
export type Panel = (isShown: boolean) => void;
