/* The Markdown of docs/blocks.md, on standard output. */
#ifndef EB_CLI_BLOCK_REFERENCE_H
#define EB_CLI_BLOCK_REFERENCE_H

#include <echobeat/block.h>

void cli_print_reference_heading(void);

/* `page` lists all the blocks on the page, this one included, and ends with NULL. Parameters that
 * several of them share are described once, and the others link to it. */
void cli_print_block_reference(const eb_block *block, const eb_block *const *page);

#endif
