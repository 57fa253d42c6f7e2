/** Caches of look-ups in the source drop what they hold when `generation` changes, as it does under `follow`. */
export const lookUps = { generation: 0 };
