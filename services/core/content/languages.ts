// The package can be imported but not required, and this module can be required.
export { eld } from 'eld/extrasmall';
