/** The type of a record whose preset names no other. Nothing checks that a record has these attributes. */
export interface BaseRecord {
  PK: string;
  SK: string;
  TYPE: string;
  _et: string;
  _ct: string;
  _md: string;
  [attribute: string]: any;
}
